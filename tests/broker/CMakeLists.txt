troupe_add_test(bus
  SOURCES client.cpp conformance_test.cpp zeromq_test.cpp
  LINK troupe_bus
  NEEDS troupe-broker plain_bus)
