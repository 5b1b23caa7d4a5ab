find_package(GTest REQUIRED)

# Tests spend their time in the libraries, so optimising their own code only slows the build.
add_compile_options(-O0)
if(TROUPE_SANITIZE)
  add_compile_definitions(TROUPE_SANITIZED)
endif()

# Every node that a test starts checks its invariants.
file(CONFIGURE OUTPUT environment.cmake CONTENT "set(ENV{TROUPE_CHECK_INVARIANTS} 1)\n")
set_property(DIRECTORY PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/environment.cmake)

add_subdirectory(support)

# troupe_add_test(NAME SOURCES file... [LINK target...] [NEEDS target...] [FIXTURES name...])
# makes the GoogleTest program test_NAME, which ctest runs as NAME. NEEDS are programs that it starts.
function(troupe_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK;NEEDS;FIXTURES")
  add_executable(test_${name} ${arg_SOURCES})
  set_target_properties(test_${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  target_link_libraries(test_${name} PRIVATE troupe_test_support ${arg_LINK})
  if(arg_NEEDS)
    add_dependencies(test_${name} ${arg_NEEDS})
  endif()
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED "${arg_FIXTURES}")
endfunction()

# One RabbitMQ for the tests that name the fixture `rabbitmq`. See support/rabbitmq.hpp.
if(TROUPE_AMQP)
  foreach(verb start stop)
    add_test(NAME rabbitmq_${verb}
             COMMAND ${PROJECT_SOURCE_DIR}/scripts/rabbitmq ${verb} ${PROJECT_BINARY_DIR}/rabbitmq)
  endforeach()
  set_tests_properties(rabbitmq_start PROPERTIES FIXTURES_SETUP rabbitmq)
  set_tests_properties(rabbitmq_stop PROPERTIES FIXTURES_CLEANUP rabbitmq)
endif()

add_subdirectory(common)
add_subdirectory(protocols)
add_subdirectory(broker)
add_subdirectory(node)
if(TROUPE_BENCH)
  add_subdirectory(bench)
endif()
add_subdirectory(examples)
add_subdirectory(operations)
add_subdirectory(shipping)
add_subdirectory(seeing)
add_subdirectory(simulation)
