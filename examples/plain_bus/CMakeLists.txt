add_executable(plain_bus plain_bus.cpp)
target_link_libraries(plain_bus PRIVATE troupe::bus)
