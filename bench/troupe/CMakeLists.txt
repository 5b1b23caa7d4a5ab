add_executable(troupe-bench
  allocations.cpp
  child.cpp
  in_process.cpp
  main.cpp
  monitors.cpp
  ping_pong.cpp
  stage.cpp
  streams.cpp)
# Inlined into their callers, the counting `new` and `delete` would look mismatched to GCC.
set_source_files_properties(allocations.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(troupe-bench PROPERTIES UNITY_BUILD ON)
troupe_generate(troupe-bench Bench.scr NAMESPACE bench)
target_include_directories(troupe-bench PRIVATE ..)
target_compile_definitions(troupe-bench PRIVATE
  TROUPE_RABBITMQ_SCRIPT="${PROJECT_SOURCE_DIR}/scripts/rabbitmq")
target_link_libraries(troupe-bench PRIVATE fmt::fmt)
add_dependencies(troupe-bench troupe-broker)
