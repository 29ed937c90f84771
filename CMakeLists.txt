# Builds the C++ library `harmony::harmony`, its example and its tests. Under pip, it builds the Python modules instead.
cmake_minimum_required(VERSION 3.21...3.31)
project(harmony LANGUAGES CXX)

option(HARMONY_WERROR "Treat compiler warnings as errors" OFF)
option(HARMONY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(HARMONY_TESTS "Build the unit tests, which need GoogleTest" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
if(HARMONY_SANITIZE)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

function(harmony_set_options target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 $<$<BOOL:${HARMONY_WERROR}>:/WX>)
  else()
    # Without contraction, processors with and without fused multiply-add round alike.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -ffp-contract=off
                                             $<$<BOOL:${HARMONY_WERROR}>:-Werror>)
  endif()
endfunction()

file(GLOB sources CONFIGURE_DEPENDS src/harmony/*/*.cpp)
file(GLOB tests CONFIGURE_DEPENDS src/harmony/*/*.test.cpp)
list(FILTER sources EXCLUDE REGEX "\\.test\\.cpp$")

find_package(Threads REQUIRED)
add_library(harmony STATIC ${sources})
add_library(harmony::harmony ALIAS harmony)
target_compile_features(harmony PUBLIC cxx_std_17)
target_include_directories(harmony PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src> $<INSTALL_INTERFACE:include>)
target_link_libraries(harmony PUBLIC Threads::Threads)
set_target_properties(harmony PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
harmony_set_options(harmony)

if(SKBUILD)
  add_subdirectory(src/bindings)
endif()
