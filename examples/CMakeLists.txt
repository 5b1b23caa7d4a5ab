# troupe_add_example(NAME PROTOCOLS file.scr... ACTORS file.cpp... MAIN file.cpp...) builds the actors
# once (NAME_actors), into both lib/troupe/NAME.so for troupe-node (NAME_library) and the program NAME.
function(troupe_add_example name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "PROTOCOLS;ACTORS;MAIN")
  add_library(${name}_actors OBJECT ${arg_ACTORS})
  set_target_properties(${name}_actors PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(${name}_actors PRIVATE -fno-semantic-interposition)
  target_link_libraries(${name}_actors PUBLIC fmt::fmt)
  troupe_generate(${name}_actors ${arg_PROTOCOLS})

  add_library(${name}_library MODULE)
  set_target_properties(${name}_library PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/troupe)
  target_link_libraries(${name}_library PRIVATE ${name}_actors)

  add_executable(${name} ${arg_MAIN})
  target_link_libraries(${name} PRIVATE ${name}_actors)
  troupe_install(${name} ${name}_library EXAMPLE)
endfunction()

add_subdirectory(ping_pong)
add_subdirectory(warehouse)
add_subdirectory(plain_bus)
add_subdirectory(savina)
add_subdirectory(wordcount)
add_subdirectory(chat)
add_subdirectory(barbers)
