troupe_add_example(warehouse PROTOCOLS Warehouse.scr ACTORS actors.cpp warehouse.cpp MAIN main.cpp)
