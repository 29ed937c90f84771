# The Python modules. pip builds them, through the CMakeLists.txt at the top.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

# Builds the module `name` from the files that follow, and installs it into the package's `folder`.
function(harmony_add_module name folder)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS ${ARGN})
  target_link_libraries(${name} PRIVATE harmony)
  harmony_set_options(${name})
  install(TARGETS ${name} LIBRARY DESTINATION harmony_sinter/${folder})
endfunction()

file(GLOB native CONFIGURE_DEPENDS *.cpp)
list(FILTER native EXCLUDE REGEX "/(tensor|faults)\\.cpp$")
harmony_add_module(_native _decoders ${native})
harmony_add_module(_mps _decoders/tensor_network tensor.cpp conversion.cpp)
harmony_add_module(_faults _estimate faults.cpp conversion.cpp)

# Compiled modules differ from one build to the next, so a cluster tells commits apart by a hash of their sources.
file(GLOB_RECURSE hashed CONFIGURE_DEPENDS ../*.cpp ../*.h)
list(FILTER hashed EXCLUDE REGEX "\\.test\\.(cpp|h)$")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${hashed})
foreach(path IN LISTS hashed)
  file(READ "${path}" text)
  string(REPLACE "\r\n" "\n" text "${text}")
  string(SHA256 source_hash "${source_hash}${text}")
endforeach()
set_source_files_properties(module.cpp PROPERTIES COMPILE_DEFINITIONS HARMONY_SOURCE_HASH="${source_hash}")
