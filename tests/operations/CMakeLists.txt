troupe_add_test(wire_page SOURCES wire_page_test.cpp LINK troupe_node)
target_include_directories(test_wire_page PRIVATE ${PROJECT_SOURCE_DIR}/node)
