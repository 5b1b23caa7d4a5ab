find_package(cppzmq REQUIRED)
find_program(ERLANG_COMPILER erlc REQUIRED)

add_custom_target(peers)

# add_peer(NAME SOURCES file... LINK library...) makes the program peer-NAME.
function(add_peer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  add_executable(peer-${name} ${arg_SOURCES})
  target_include_directories(peer-${name} PRIVATE ..)
  target_link_libraries(peer-${name} PRIVATE ${arg_LINK} Threads::Threads)
  add_dependencies(peers peer-${name})
endfunction()

add_peer(caf SOURCES caf/main.cpp caf/savina.cpp LINK caf_core caf_io)
# CAF 0.17 is older than C++20.
set_target_properties(peer-caf PROPERTIES CXX_STANDARD 17 UNITY_BUILD ON)
add_peer(nats SOURCES nats.cpp LINK nats)
add_peer(rabbitmq SOURCES rabbitmq.cpp LINK rabbitmq)
add_peer(zeromq SOURCES zeromq.cpp LINK cppzmq)

set(beam ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/erlang_peer.beam)
add_custom_command(OUTPUT ${beam} DEPENDS erlang_peer.erl VERBATIM
  COMMAND ${ERLANG_COMPILER} -o ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
          ${CMAKE_CURRENT_SOURCE_DIR}/erlang_peer.erl)
add_custom_target(peer-erlang ALL DEPENDS ${beam})
add_dependencies(peers peer-erlang)
