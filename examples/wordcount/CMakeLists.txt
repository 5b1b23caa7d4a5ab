troupe_add_example(wordcount
  PROTOCOLS WordCount.scr
  ACTORS reducer.cpp
  MAIN main.cpp decoder.cpp progress_bar.cpp text_file.cpp)
