troupe_add_layer(testing
  payloads.cpp
  script.cpp
  simulated_bus.cpp
  simulation.cpp
  stand_in.cpp
  test_bed.cpp)
# The test bed drives a node's scheduler threads by hand, so it needs their private headers.
target_link_libraries(troupe_testing PUBLIC troupe_node
                      PRIVATE $<BUILD_INTERFACE:troupe_node_testing_headers>)
set_target_properties(troupe_testing PROPERTIES UNITY_BUILD ON)
