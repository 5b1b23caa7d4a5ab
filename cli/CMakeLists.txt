add_executable(troupe_cli
  check.cpp
  fsm.cpp
  gen.cpp
  protocol_options.cpp
  replay.cpp
  simulate.cpp
  keygen.cpp
  main.cpp)
add_executable(troupe::cli ALIAS troupe_cli)
set_target_properties(troupe_cli PROPERTIES OUTPUT_NAME troupe EXPORT_NAME cli)
target_link_libraries(troupe_cli PRIVATE
  fmt::fmt
  troupe_testing
  troupe_protocols
  troupe_bus
  troupe_common)
