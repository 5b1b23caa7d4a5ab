cmake_minimum_required(VERSION 3.25)
project(Guess CXX)
find_package(Troupe 0.1 REQUIRED)

add_library(actors SHARED actors.cpp)
troupe_generate(actors Guess.scr)

add_executable(guess main.cpp)
target_link_libraries(guess PRIVATE actors)
