# A project of its own, once the library is installed. It is also built with the library.
cmake_minimum_required(VERSION 3.21...3.31)
project(harmony_example LANGUAGES CXX)

if(NOT TARGET harmony::harmony)
  find_package(harmony REQUIRED)
endif()
add_executable(example decode.cpp)
target_link_libraries(example PRIVATE harmony::harmony)
