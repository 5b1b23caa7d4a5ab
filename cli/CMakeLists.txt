add_executable(troupe_cli
  check.cpp
  fsm.cpp
  gen.cpp
  project.cpp
  protocol_options.cpp
  replay.cpp
  simulate.cpp
  stop_deadline.cpp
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

# The commands that look into a running system, with the dashboard's page compiled in.
foreach(asset index.html style.css icon.svg dom.js machine.js page.js)
  string(MAKE_C_IDENTIFIER ${asset} variable)
  file(READ dashboard/page/${asset} ${variable})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS dashboard/page/${asset})
endforeach()
configure_file(dashboard/assets.cpp.in assets.cpp @ONLY)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON)
add_library(troupe_cli_inspect STATIC
  ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp
  dashboard.cpp
  dashboard/dashboard.cpp
  survey/deadlocks.cpp
  survey/stalls.cpp
  survey/survey.cpp
  survey/survey_json.cpp
  survey/survey_text.cpp
  protocols.cpp
  sessions.cpp
  trace.cpp
  trace/mermaid.cpp
  trace/recorder.cpp
  trace/sequence.cpp
  trace/svg.cpp
  trace/trace_file.cpp)
set_target_properties(troupe_cli_inspect PROPERTIES UNITY_BUILD ON)
target_include_directories(troupe_cli_inspect PRIVATE .)
target_link_libraries(troupe_cli_inspect PRIVATE
  troupe_node troupe_node_sharing_headers troupe_http fmt::fmt)
target_link_libraries(troupe_cli PRIVATE troupe_cli_inspect)
