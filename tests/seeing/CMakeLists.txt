add_executable(seeing_stage stage.cpp)
target_link_libraries(seeing_stage PRIVATE troupe::troupe)
set_target_properties(seeing_stage PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

foreach(part sessions trace metrics protocols dashboard)
  add_test(NAME seeing_${part} COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/${part}_test.py -v)
  set_tests_properties(seeing_${part} PROPERTIES
    ENVIRONMENT BUILD=${PROJECT_BINARY_DIR} TIMEOUT 600)
  if(TROUPE_AMQP)
    set_property(TEST seeing_${part} PROPERTY FIXTURES_REQUIRED rabbitmq)
  endif()
endforeach()
