add_subdirectory(plain_bus)
