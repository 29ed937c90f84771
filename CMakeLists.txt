# Builds the C++ library `harmony::harmony`, its example and its tests. Under pip, it builds the Python modules instead.
cmake_minimum_required(VERSION 3.21...3.31)
project(harmony LANGUAGES CXX)

option(HARMONY_WERROR "Treat compiler warnings as errors" OFF)
option(HARMONY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(HARMONY_TESTS "Build the unit tests, which need GoogleTest" OFF)
set(HARMONY_GOOGLETEST_SOURCE "" CACHE PATH "GoogleTest's sources, if it is not installed for the target")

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
set_target_properties(harmony PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                         VISIBILITY_INLINES_HIDDEN ON)
harmony_set_options(harmony)

if(SKBUILD)
  add_subdirectory(src/bindings)
elseif(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(src/example)
  harmony_set_options(example)

  include(GNUInstallDirs)
  set(package "${CMAKE_INSTALL_LIBDIR}/cmake/harmony")
  file(WRITE "${PROJECT_BINARY_DIR}/harmony-config.cmake"
       "include(CMakeFindDependencyMacro)\nfind_dependency(Threads)\n"
       "include(\${CMAKE_CURRENT_LIST_DIR}/harmony-targets.cmake)\n")
  install(TARGETS harmony EXPORT harmony-targets)
  install(EXPORT harmony-targets NAMESPACE harmony:: DESTINATION "${package}")
  install(FILES "${PROJECT_BINARY_DIR}/harmony-config.cmake" DESTINATION "${package}")
  install(DIRECTORY src/harmony TYPE INCLUDE FILES_MATCHING PATTERN "*.h" PATTERN "*.test.h" EXCLUDE)
endif()

if(HARMONY_TESTS)
  # A cross compiler needs GoogleTest built for its target, so its sources are used where they are given.
  if(HARMONY_GOOGLETEST_SOURCE)
    set(BUILD_GMOCK OFF CACHE BOOL "")
    set(INSTALL_GTEST OFF CACHE BOOL "")
    add_subdirectory("${HARMONY_GOOGLETEST_SOURCE}" googletest EXCLUDE_FROM_ALL)
  else()
    find_package(GTest REQUIRED)
  endif()
  add_executable(harmony_tests ${tests})
  target_link_libraries(harmony_tests PRIVATE harmony GTest::gtest_main)
  harmony_set_options(harmony_tests)
  enable_testing()
  add_test(NAME unit_tests COMMAND harmony_tests)
  add_test(NAME example COMMAND example)
endif()
