troupe_add_example(chat
  PROTOCOLS Chat.scr
  ACTORS server.cpp
  MAIN main.cpp client.cpp keyboard.cpp)
