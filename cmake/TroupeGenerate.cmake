# troupe_generate(TARGET FILE.scr... [NAMESPACE name] [IMPORT_PATH dir...] [DEFINE NAME=VALUE...]
#                 [DIALECT nuscr])
#
# Checks each protocol file and generates FILE.hpp, which TARGET can then include. The header is made
# again when the file, or one that it imports, changes. TARGET is linked to troupe::troupe.
function(troupe_generate target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "NAMESPACE;DIALECT" "IMPORT_PATH;DEFINE")
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${target}_protocols)
  set(flags "")
  foreach(path IN LISTS arg_IMPORT_PATH)
    cmake_path(ABSOLUTE_PATH path)
    list(APPEND flags -I ${path})
  endforeach()
  foreach(value IN LISTS arg_DEFINE)
    list(APPEND flags -D ${value})
  endforeach()
  if(arg_NAMESPACE)
    list(APPEND flags --namespace ${arg_NAMESPACE})
  endif()
  if(arg_DIALECT)
    list(APPEND flags --dialect ${arg_DIALECT})
  endif()

  foreach(file IN LISTS arg_UNPARSED_ARGUMENTS)
    cmake_path(ABSOLUTE_PATH file)
    cmake_path(GET file STEM LAST_ONLY stem)
    cmake_path(GET file FILENAME name)
    set(header ${folder}/${stem}.hpp)
    add_custom_command(
      OUTPUT ${header}
      COMMAND troupe::cli gen ${file} -o ${folder} --depfile ${header}.d ${flags}
      DEPENDS ${file} troupe::cli
      DEPFILE ${header}.d
      COMMENT "Checking ${name} and generating ${stem}.hpp"
      VERBATIM)
    target_sources(${target} PRIVATE ${header})
  endforeach()
  # The header includes those of the protocol's C++ data types, so whoever includes it needs them.
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${folder}>
                                              $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
  # Set as properties, so that it does not matter which form of target_link_libraries users call.
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES troupe::troupe)
  set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES troupe::troupe)
endfunction()
