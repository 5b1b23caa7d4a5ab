troupe_add_test(wire_page SOURCES wire_page_test.cpp LINK troupe_node)
target_include_directories(test_wire_page PRIVATE ${PROJECT_SOURCE_DIR}/node)

if(NOT TROUPE_EXAMPLES)
  return()
endif()

add_executable(soak-node soak_node.cpp)
troupe_generate(soak-node Numbers.scr ${PROJECT_SOURCE_DIR}/examples/warehouse/Warehouse.scr)
set_target_properties(soak-node PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
add_custom_target(soak_programs)
add_dependencies(soak_programs
  soak-node troupe_cli troupe-broker troupe-node warehouse warehouse_library)

# Debian's Python, since that is where its pyzmq, pika and msgpack are.
function(troupe_add_python_test name fixtures)
  add_test(NAME ${name} COMMAND /usr/bin/python3 -B ${ARGN}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES
    TIMEOUT 600 SKIP_RETURN_CODE 77 FIXTURES_REQUIRED "${fixtures}"
    ENVIRONMENT TROUPE_BUILD=${PROJECT_BINARY_DIR})
endfunction()

troupe_add_python_test(operations "" -m unittest
  test_buyer.OverZeroMq test_failures.OverZeroMq test_operating_page)
foreach(scenario broker partition slow-receiver short-sessions)
  troupe_add_python_test(soak_${scenario} "" soak.py --short ${scenario})
endforeach()

if(TROUPE_AMQP)
  troupe_add_python_test(operations_amqp rabbitmq -m unittest
    test_buyer.OverAmqp test_failures.OverAmqp)
  foreach(scenario bridge leftovers)
    troupe_add_python_test(soak_${scenario} rabbitmq soak.py --short ${scenario})
  endforeach()
  troupe_add_python_test(soak_rabbitmq "" soak.py --short rabbitmq)
endif()
