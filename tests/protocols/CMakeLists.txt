troupe_add_test(protocols SOURCES groups_test.cpp monitor_test.cpp random_test.cpp LINK troupe_protocols)
target_include_directories(test_protocols PRIVATE ${PROJECT_SOURCE_DIR}/protocols)

foreach(topic agreement dialects extensions input loading manual rules sizes)
  add_test(NAME language_${topic} COMMAND python3 -B -m unittest test_${topic}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(language_${topic} PROPERTIES
    ENVIRONMENT TROUPE_PROGRAM=$<TARGET_FILE:troupe_cli> TIMEOUT 600)
endforeach()

add_test(NAME header_names COMMAND python3 -B -m unittest test_header_names
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(header_names PROPERTIES TIMEOUT 600
  ENVIRONMENT "TROUPE_PROGRAM=$<TARGET_FILE:troupe_cli>;CXX=${CMAKE_CXX_COMPILER}")

add_test(NAME corpus COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/corpus.sh $<TARGET_FILE:troupe_cli>)
set_tests_properties(corpus PROPERTIES TIMEOUT 900 SKIP_RETURN_CODE 77)

if(TROUPE_FUZZ)
  add_executable(fuzz_protocols fuzz_protocols.cpp)
  target_link_libraries(fuzz_protocols PRIVATE troupe_protocols)
  target_link_options(fuzz_protocols PRIVATE -fsanitize=fuzzer)
endif()
