find_package(Boost 1.74 REQUIRED COMPONENTS fiber context)

troupe_add_layer(node
  api/actor.cpp
  api/failure.cpp
  api/node.cpp
  api/registry.cpp
  api/role.cpp
  api/session.cpp
  link/frame.cpp
  link/heart.cpp
  link/link.cpp
  link/liveness.cpp
  link/transport.cpp
  scheduler/blocking_pool.cpp
  scheduler/fiber.cpp
  scheduler/mailbox.cpp
  scheduler/scheduler.cpp
  session/actor_cell.cpp
  session/blame.cpp
  session/channels.cpp
  session/hosting.cpp
  session/node_core.cpp
  session/parcel.cpp
  session/plan.cpp
  session/records.cpp
  session/role_reading.cpp
  session/role_sending.cpp
  session/role_turns.cpp
  session/session_ending.cpp
  session/session_forming.cpp
  session/session_losses.cpp
  session/session_routing.cpp
  session/session_watch.cpp
  session/setup.cpp
  session/worker.cpp
  session/worker_records.cpp)
# A message's path crosses many of these files, and one unit lets the compiler inline along it.
set_target_properties(troupe_node PROPERTIES UNITY_BUILD ON)
target_link_libraries(troupe_node
  PUBLIC troupe_common troupe_protocols troupe_bus
  PRIVATE Boost::fiber Boost::context)
target_include_directories(troupe_node SYSTEM PRIVATE ${MSGPACK_INCLUDE_DIR})
target_compile_definitions(troupe_node PRIVATE MSGPACK_NO_BOOST)

# A unit of its own inside the same library, which keeps it out of the inliner's way.
add_library(troupe_node_inspect OBJECT
  inspect/enquiry.cpp
  inspect/inspector.cpp
  inspect/machines.cpp
  inspect/probe.cpp
  inspect/tracer.cpp
  sharing/bundle.cpp
  sharing/fetch.cpp
  sharing/server.cpp)
set_target_properties(troupe_node_inspect PROPERTIES UNITY_BUILD ON POSITION_INDEPENDENT_CODE ON)
target_include_directories(troupe_node_inspect PRIVATE . include)
target_link_libraries(troupe_node_inspect PRIVATE troupe_protocols fmt::fmt Boost::boost)
target_sources(troupe_node PRIVATE $<TARGET_OBJECTS:troupe_node_inspect>)

# What users link.
add_library(troupe INTERFACE)
add_library(troupe::troupe ALIAS troupe)
target_link_libraries(troupe INTERFACE troupe_node)

add_executable(troupe-node program/actor_library.cpp program/main.cpp
               program/needed_libraries.cpp program/services.cpp)
target_include_directories(troupe-node PRIVATE .)
target_link_libraries(troupe-node PRIVATE troupe_node troupe_http fmt::fmt ${CMAKE_DL_LIBS})

add_subdirectory(testing)
