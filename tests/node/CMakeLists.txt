troupe_add_test(node_parts
  SOURCES parts/agreement_test.cpp parts/casting_test.cpp parts/encoded_size_test.cpp
          parts/heart_test.cpp parts/id_table_test.cpp parts/link_test.cpp parts/pieces_test.cpp
          parts/roster_test.cpp parts/scheduler_test.cpp
  LINK troupe_node troupe_node_net_headers troupe_node_session_headers)

troupe_add_test(node
  SOURCES actor_test.cpp containment_test.cpp credit_test.cpp durations_test.cpp extensions_test.cpp
          mistakes.cpp monitor_test.cpp names_test.cpp on_test_bed_test.cpp play_test.cpp
          session_test.cpp stopping_test.cpp turns_test.cpp unguarded_frame.cpp
  LINK troupe_testing)
set_source_files_properties(unguarded_frame.cpp PROPERTIES
  COMPILE_OPTIONS -fno-stack-clash-protection SKIP_UNITY_BUILD_INCLUSION ON)
troupe_generate(test_node Awkward.scr Cases.scr)
target_include_directories(test_node PRIVATE ${PROJECT_SOURCE_DIR}/node)

add_library(other_version MODULE other_version.cpp)
add_library(other_runtime SHARED other_runtime.cpp)
set_target_properties(other_runtime PROPERTIES OUTPUT_NAME troupe-node SOVERSION 99.0
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_library(on_other_runtime MODULE other_version.cpp)
target_link_libraries(on_other_runtime PRIVATE -Wl,--no-as-needed other_runtime)
troupe_add_test(programs SOURCES fork_test.cpp memory_test.cpp programs_test.cpp LINK troupe_node
  NEEDS troupe_cli troupe-broker troupe-node ping-pong warehouse warehouse_library other_version
        on_other_runtime)

function(troupe_expect_compile_error mistake message)
  add_test(NAME compile_error_${mistake} COMMAND_EXPAND_LISTS
    COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -fsyntax-only -D${mistake}
            "-I$<JOIN:$<TARGET_PROPERTY:test_node,INCLUDE_DIRECTORIES>,;-I>"
            ${CMAKE_CURRENT_SOURCE_DIR}/mistakes.cpp)
  set_tests_properties(compile_error_${mistake} PROPERTIES
    PASS_REGULAR_EXPRESSION ${message} TIMEOUT 120)
endfunction()
troupe_expect_compile_error(MISSING_HANDLER "Restock_messages::S::quit.*error.*missing handler")
troupe_expect_compile_error(WRONG_PAYLOAD "error.*const char.*Strictly")
troupe_expect_compile_error(NARROWED_PAYLOAD "error.*double.*Strictly")
troupe_expect_compile_error(WRONG_LABEL "error.*no member named [^ ]*putt")
troupe_expect_compile_error(WRONG_PEER "error.*Restock::D")

# As system headers, which is how CMake and the Debian package give them to users.
set(folders "$<FILTER:$<TARGET_PROPERTY:test_node,INCLUDE_DIRECTORIES>,EXCLUDE,^/usr/include>")
find_program(CLANG_COMPILER clang++)
foreach(compiler CMAKE_CXX_COMPILER CLANG_COMPILER)
  if(${compiler})
    string(REGEX REPLACE "^CMAKE_|_COMPILER$" "" name ${compiler})
    string(TOLOWER ${name} name)
    add_test(NAME ignored_hooks_${name} COMMAND_EXPAND_LISTS
      COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/expect_warnings.py
              ${CMAKE_CURRENT_SOURCE_DIR}/ignored_hooks.cpp ${${compiler}}
              "-isystem$<JOIN:${folders},;-isystem>")
    set_tests_properties(ignored_hooks_${name} PROPERTIES TIMEOUT 120)
  endif()
endforeach()

add_test(NAME corpus_headers
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/compile_corpus.py --every 8 --build ${PROJECT_BINARY_DIR}
          --compiler ${CMAKE_CXX_COMPILER})
set_tests_properties(corpus_headers PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)

add_test(NAME demo COMMAND ${PROJECT_SOURCE_DIR}/scripts/demo)
set_tests_properties(demo PROPERTIES TIMEOUT 300 RUN_SERIAL ON)
