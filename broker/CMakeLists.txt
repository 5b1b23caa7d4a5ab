find_package(cppzmq REQUIRED)

troupe_add_layer(bus
  src/connect.cpp
  src/connection.cpp
  src/declarations.cpp
  src/descriptors.cpp
  src/event_queue.cpp
  src/exchanges.cpp
  src/heap.cpp
  src/keys.cpp
  src/local_circuit.cpp
  src/names.cpp
  src/server/key_list.cpp
  src/server/memory_backend.cpp
  src/server/switchboard.cpp
  src/turns.cpp
  src/wire.cpp
  src/zeromq/dial.cpp
  src/zeromq/host_watch.cpp
  src/zeromq/circuit.cpp
  src/zeromq/listen.cpp
  src/zeromq/lookup.cpp
  src/zeromq/server.cpp
  src/zeromq/sockets.cpp
  src/zeromq/tcp_state.cpp)
target_link_libraries(troupe_bus PUBLIC troupe_common PRIVATE cppzmq)

if(TROUPE_AMQP)
  find_package(OpenSSL REQUIRED)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(rabbitmq IMPORTED_TARGET GLOBAL librabbitmq)
  if(NOT rabbitmq_FOUND)
    message(FATAL_ERROR "rabbitmq-c is missing: install librabbitmq-dev, or set -DTROUPE_AMQP=OFF")
  endif()
  # Its old header names warn from 0.12 on, and 0.11 has no others.
  if(rabbitmq_VERSION VERSION_GREATER_EQUAL 0.12)
    set_property(TARGET PkgConfig::rabbitmq APPEND PROPERTY INTERFACE_COMPILE_OPTIONS -Wno-cpp)
  endif()
  target_sources(troupe_bus PRIVATE
    src/amqp/bridge.cpp
    src/amqp/dial.cpp
    src/amqp/dialect.cpp
    src/amqp/circuit.cpp
    src/amqp/methods.cpp
    src/amqp/pipeline.cpp
    src/amqp/rescue.cpp
    src/amqp/settings.cpp
    src/amqp/topology.cpp
    src/amqp/transport.cpp)
  target_link_libraries(troupe_bus PRIVATE PkgConfig::rabbitmq OpenSSL::SSL)
else()
  target_sources(troupe_bus PRIVATE src/amqp/absent.cpp)
endif()

add_executable(troupe-broker accept.cpp main.cpp metrics.cpp)
target_include_directories(troupe-broker PRIVATE .)
target_link_libraries(troupe-broker PRIVATE troupe_bus troupe_http fmt::fmt)
