add_library(troupe_test_support STATIC
  broker.cpp
  files.cpp
  forked.cpp
  main.cpp
  rabbitmq.cpp
  process.cpp)
target_include_directories(troupe_test_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_compile_definitions(troupe_test_support PRIVATE
  TROUPE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  TROUPE_BINARY_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(troupe_test_support PUBLIC troupe_common fmt::fmt GTest::gtest)
