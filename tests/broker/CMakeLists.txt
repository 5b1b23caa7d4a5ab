# Objects, so that the conformance suite is compiled once for both programs.
add_library(bus_conformance OBJECT client.cpp conformance_test.cpp)
target_link_libraries(bus_conformance PUBLIC troupe_test_support troupe_bus)

troupe_add_test(bus
  SOURCES zeromq_test.cpp
  LINK bus_conformance
  NEEDS troupe-broker plain_bus)

if(TROUPE_AMQP)
  troupe_add_test(amqp
    SOURCES amqp_test.cpp
    LINK bus_conformance
    NEEDS troupe-broker plain_bus
    FIXTURES rabbitmq)
endif()
