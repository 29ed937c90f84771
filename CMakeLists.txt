cmake_minimum_required(VERSION 3.18...3.31)
project(harmony_sinter LANGUAGES CXX)

option(HARMONY_WERROR "Treat compiler warnings as errors" OFF)
option(HARMONY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

# Builds the extension `name` from the C++ files in the subfolders of `folder` that follow, and installs it into `folder`.
function(harmony_add_module name folder)
  list(TRANSFORM ARGN REPLACE "(.+)" "${folder}/\\1/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
  target_include_directories(${name} PRIVATE harmony_sinter/_decoders)
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${folder}/native")
  if(MSVC)
    target_compile_options(${name} PRIVATE /W3 $<$<BOOL:${HARMONY_WERROR}>:/WX>)
  else()
    # Without contraction, processors with and without fused multiply-add round alike.
    target_compile_options(${name} PRIVATE -Wall -Wextra -Wpedantic -ffp-contract=off
                                           $<$<BOOL:${HARMONY_WERROR}>:-Werror>)
  endif()
  if(HARMONY_SANITIZE)
    target_compile_definitions(${name} PRIVATE _GLIBCXX_ASSERTIONS)
    target_compile_options(${name} PRIVATE -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION ${folder})
endfunction()

harmony_add_module(_native harmony_sinter/_decoders native matching/native hypergraph/native search/native)
harmony_add_module(_mps harmony_sinter/_decoders/tensor_network native)
