# How this project's own libraries and programs are built.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

add_compile_options(-Wall -Wextra $<$<BOOL:${TROUPE_WERROR}>:-Werror>)
# GCC 12 reports overlapping copies that cannot happen in std::string (GCC bug 105651).
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
# Without it a large frame steps over a fiber's guard, into the stack of another. Clang has it for
# AArch64 only from 18, and warns before that.
set(troupe_lacks_probes 0)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(troupe_lacks_probes "$<AND:$<CXX_COMPILER_ID:Clang>,$<VERSION_LESS:$<CXX_COMPILER_VERSION>,18>>")
endif()
set(troupe_stack_probes
    "$<$<AND:$<COMPILE_LANGUAGE:C,CXX>,$<NOT:${troupe_lacks_probes}>>:-fstack-clash-protection>")
add_compile_options(${troupe_stack_probes})
# From 12.2, <fmt/core.h> has fmt::format only with this. Before that it is the lighter header.
add_compile_definitions(FMT_DEPRECATED_HEAVY_CORE)
if(TROUPE_SANITIZE)
  add_compile_options(-fsanitize=${TROUPE_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TROUPE_SANITIZE})
endif()
if(TROUPE_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# troupe_add_layer(NAME SOURCE...) makes troupe_NAME, with this folder's include/ as its public
# headers. Layers are shared libraries so that a node and the actor libraries that it loads use
# one copy of the runtime.
function(troupe_add_layer name)
  add_library(troupe_${name} SHARED ${ARGN})
  add_library(troupe::${name} ALIAS troupe_${name})
  set_target_properties(troupe_${name} PROPERTIES
    OUTPUT_NAME troupe-${name}
    EXPORT_NAME ${name}
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  target_compile_features(troupe_${name} PUBLIC cxx_std_20)
  target_compile_options(troupe_${name} INTERFACE ${troupe_stack_probes})
  target_include_directories(troupe_${name}
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(troupe_${name} PRIVATE fmt::fmt)
  target_compile_options(troupe_${name} PRIVATE -fno-semantic-interposition -fno-plt)
  target_link_options(troupe_${name} PRIVATE LINKER:-Bsymbolic-functions)
  if(NOT TROUPE_SANITIZE AND NOT TROUPE_FUZZ)
    target_link_options(troupe_${name} PRIVATE LINKER:--no-undefined)
  endif()
  troupe_install(troupe_${name})
endfunction()

find_package(fmt REQUIRED)
find_package(Threads REQUIRED)
