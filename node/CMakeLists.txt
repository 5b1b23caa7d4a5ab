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

# What users link.
add_library(troupe INTERFACE)
add_library(troupe::troupe ALIAS troupe)
target_link_libraries(troupe INTERFACE troupe_node)

add_executable(troupe-node program/actor_library.cpp program/main.cpp)
target_include_directories(troupe-node PRIVATE .)
target_link_libraries(troupe-node PRIVATE troupe_node fmt::fmt ${CMAKE_DL_LIBS})

add_subdirectory(testing)
