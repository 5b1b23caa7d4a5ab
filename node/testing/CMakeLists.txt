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
# Its bus is made of the real buses' checks and routing.
target_include_directories(troupe_testing PRIVATE $<TARGET_PROPERTY:troupe_bus,SOURCE_DIR>)
set_target_properties(troupe_testing PROPERTIES UNITY_BUILD ON)
