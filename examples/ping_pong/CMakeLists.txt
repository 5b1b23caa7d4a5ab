add_executable(ping-pong main.cpp)
troupe_generate(ping-pong PingPong.scr)
