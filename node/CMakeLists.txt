find_package(fmt REQUIRED)
find_package(Threads REQUIRED)
find_package(Boost 1.74 REQUIRED COMPONENTS fiber context)

# troupe_node_headers(FOLDER [SEES folder...]) makes troupe_node_FOLDER_headers. What links it can
# include that folder's headers and those that it sees, and no others: each one's include path is a
# folder with a single link in it.
function(troupe_node_headers folder)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SEES")
  set(view ${CMAKE_CURRENT_BINARY_DIR}/parts/${folder})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${folder} ${view}/${folder} SYMBOLIC)
  list(TRANSFORM arg_SEES REPLACE "(.+)" "troupe_node_\\1_headers")
  add_library(troupe_node_${folder}_headers INTERFACE)
  target_include_directories(troupe_node_${folder}_headers INTERFACE ${view})
  target_link_libraries(troupe_node_${folder}_headers INTERFACE Boost::boost ${arg_SEES})
endfunction()

# troupe_node_part(FOLDER [SEES folder...]) also builds the folder into the node's library.
function(troupe_node_part folder)
  troupe_node_headers(${ARGV})
  set(part troupe_node_${folder})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(${part} OBJECT ${sources})
  # A message's path crosses many files, and one unit lets the compiler inline along it.
  set_target_properties(${part} PROPERTIES UNITY_BUILD ON POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${part} PRIVATE include)
  target_link_libraries(${part} PRIVATE ${part}_headers troupe_common troupe_protocols fmt::fmt)
  target_compile_options(${part} PRIVATE -fno-semantic-interposition -fno-plt)
  target_sources(troupe_node PRIVATE $<TARGET_OBJECTS:${part}>)
endfunction()

troupe_add_layer(node)
set_target_properties(troupe_node PROPERTIES LINKER_LANGUAGE CXX)
target_link_libraries(troupe_node
  PUBLIC troupe_common troupe_protocols troupe_bus
  PRIVATE Boost::fiber Boost::context)

troupe_node_part(base)
troupe_node_part(scheduler SEES base)
troupe_node_part(wire SEES base)
troupe_node_part(net SEES wire scheduler)
troupe_node_part(session SEES wire)
troupe_node_part(role SEES session scheduler)
troupe_node_part(actor SEES role)
troupe_node_part(runtime SEES actor net)
# These two are all that the tools see of a node.
troupe_node_part(reports)
troupe_node_part(sharing SEES reports)
troupe_node_part(inspector SEES runtime reports)
troupe_node_part(api SEES inspector)

string(COMPARE NOTEQUAL "${TROUPE_SANITIZE}" "" is_sanitized)
target_compile_definitions(troupe_node_base PRIVATE TROUPE_SANITIZED=${is_sanitized})
# GCC takes a variant's inactive members for uninitialised when it is moved (GCC bug 80635).
target_compile_options(troupe_node_session PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_include_directories(troupe_node_wire SYSTEM PRIVATE ${MSGPACK_INCLUDE_DIR})
target_compile_definitions(troupe_node_wire PRIVATE MSGPACK_NO_BOOST)

# What users link.
add_library(troupe INTERFACE)
add_library(troupe::troupe ALIAS troupe)
target_link_libraries(troupe INTERFACE troupe_node)

troupe_node_headers(program SEES reports)
add_executable(troupe-node program/actor_library.cpp program/main.cpp
               program/needed_libraries.cpp program/services.cpp)
target_link_libraries(troupe-node PRIVATE
  troupe_node troupe_node_program_headers troupe_http fmt::fmt ${CMAKE_DL_LIBS})

troupe_node_headers(testing SEES runtime)
add_subdirectory(testing)
