option(TROUPE_BENCH_PEERS "Build the programs that Troupe is compared with (bench/run does)" OFF)

add_subdirectory(checker)
add_subdirectory(troupe)
if(TROUPE_BENCH_PEERS)
  add_subdirectory(peers)
endif()
