add_executable(barbers main.cpp)
troupe_generate(barbers SleepingBarber.scr)
