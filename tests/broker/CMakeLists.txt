# Objects, so that the conformance suite is compiled once for both programs.
add_library(bus_conformance OBJECT client.cpp conformance_test.cpp remote_test.cpp slow_network.cpp)
target_link_libraries(bus_conformance PUBLIC troupe_test_support troupe_bus)

troupe_add_test(bus
  SOURCES security_test.cpp turns_test.cpp zeromq_test.cpp
  LINK bus_conformance
  NEEDS troupe-broker troupe_cli troupe-node plain_bus warehouse warehouse_library)
target_include_directories(test_bus PRIVATE ${PROJECT_SOURCE_DIR}/broker)

add_test(NAME bus_wire
         COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/wire_test.py ${PROJECT_BINARY_DIR}/bin)
set_tests_properties(bus_wire PROPERTIES TIMEOUT 600 ENVIRONMENT TROUPE_SANITIZE=${TROUPE_SANITIZE})

set(network_test /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/network_test.py)
add_test(NAME bus_machine COMMAND ${network_test} OneMachine)
add_test(NAME bus_hosts
         COMMAND ${PROJECT_SOURCE_DIR}/scripts/lib/with-hosts far ${network_test} Hosts)
set_tests_properties(bus_machine bus_hosts PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77 ENVIRONMENT
  "TROUPE_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/operations")

if(TROUPE_AMQP)
  troupe_add_test(amqp
    SOURCES amqp_server_test.cpp amqp_test.cpp
    LINK bus_conformance
    NEEDS troupe-broker troupe-node plain_bus warehouse warehouse_library
    FIXTURES rabbitmq)
endif()

if(TROUPE_FUZZ)
  add_subdirectory(fuzz)
endif()
