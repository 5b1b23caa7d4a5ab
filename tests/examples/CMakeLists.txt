# Objects, so that the cases are compiled once for both programs.
add_library(example_cases OBJECT chat_test.cpp nodes_test.cpp)
target_link_libraries(example_cases PUBLIC troupe_test_support)
set(programs troupe-broker troupe-node chat chat_library savina savina_library
             warehouse warehouse_library wordcount wordcount_library)

add_library(forgetful_counter MODULE forgetful_counter.cpp)
troupe_generate(forgetful_counter ${PROJECT_SOURCE_DIR}/examples/savina/micro/Counting.scr)

troupe_add_test(examples
  SOURCES barbers_test.cpp chat_limits_test.cpp savina_test.cpp wordcount_test.cpp zeromq.cpp
  LINK example_cases
  NEEDS ${programs} barbers forgetful_counter)

if(TROUPE_AMQP)
  troupe_add_test(examples_amqp
    SOURCES rabbitmq.cpp
    LINK example_cases
    NEEDS ${programs}
    FIXTURES rabbitmq)
endif()
