add_executable(troupe-bench-checker main.cpp)
target_link_libraries(troupe-bench-checker PRIVATE troupe_protocols fmt::fmt)
