find_package(cppzmq REQUIRED)

troupe_add_layer(bus
  src/connect.cpp
  src/connection.cpp
  src/declarations.cpp
  src/event_queue.cpp
  src/exchanges.cpp
  src/keys.cpp
  src/local_link.cpp
  src/names.cpp
  src/server/key_list.cpp
  src/server/memory_backend.cpp
  src/server/switchboard.cpp
  src/wire.cpp
  src/zeromq/link.cpp
  src/zeromq/listen.cpp
  src/zeromq/server.cpp
  src/zeromq/sockets.cpp)
target_link_libraries(troupe_bus PUBLIC troupe_common PRIVATE cppzmq)
target_sources(troupe_bus PRIVATE src/amqp/absent.cpp)

add_executable(troupe-broker main.cpp)
target_include_directories(troupe-broker PRIVATE .)
target_link_libraries(troupe-broker PRIVATE troupe_bus fmt::fmt)
