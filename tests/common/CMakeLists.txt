troupe_add_test(common SOURCES codec_test.cpp command_line_test.cpp guest_test.cpp
                               text_test.cpp)
