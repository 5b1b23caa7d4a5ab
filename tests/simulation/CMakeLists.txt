add_library(troupe_raw_peer OBJECT fuzz/targets.cpp raw_peer.cpp)
target_include_directories(troupe_raw_peer PUBLIC .. ${PROJECT_SOURCE_DIR}/node)
target_link_libraries(troupe_raw_peer PUBLIC troupe_testing fmt::fmt)

troupe_add_test(simulation
  SOURCES corpus_test.cpp delivery_test.cpp fuzz_test.cpp liveness_test.cpp simulated_bus_test.cpp
          stand_ins_test.cpp strangers_test.cpp test_bed_test.cpp
  LINK troupe_raw_peer
  NEEDS troupe-broker)
troupe_add_test(soundness SOURCES protocol_generator.cpp soundness_test.cpp LINK troupe_testing fmt::fmt)
target_compile_definitions(test_soundness PRIVATE TROUPE_COMPILER="${CMAKE_CXX_COMPILER}")
troupe_add_test(simulate SOURCES simulate_test.cpp LINK troupe_raw_peer NEEDS troupe_cli troupe-broker)

if(TROUPE_FUZZ)
  foreach(target msgpack node_frames node_records)
    add_executable(fuzz_${target} fuzz/main.cpp)
    target_compile_definitions(fuzz_${target} PRIVATE TROUPE_FUZZ_TARGET=${target})
    target_link_libraries(fuzz_${target} PRIVATE troupe_raw_peer)
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
