include(CMakePackageConfigHelpers)

troupe_install(troupe troupe_cli troupe-broker troupe-node)

# For find_package(Troupe).
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Troupe)
# Source keeps compiling within a major version. Binaries need the same minor one: see SOVERSION.
write_basic_package_version_file(TroupeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT TroupeExports NAMESPACE troupe:: DESTINATION ${config_folder})
install(FILES TroupeConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/TroupeConfigVersion.cmake
              ${PROJECT_SOURCE_DIR}/cmake/TroupeGenerate.cmake
        DESTINATION ${config_folder})

# For pkg-config, with the layers that troupe::troupe links.
get_target_property(layers troupe_node INTERFACE_LINK_LIBRARIES)
list(FILTER layers INCLUDE REGEX "^troupe_")
list(TRANSFORM layers REPLACE "^troupe_" "-ltroupe-")
list(JOIN layers " " layer_flags)
set(pkgconfig_folder ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY ${pkgconfig_folder}
           OUTPUT_VARIABLE way_to_headers)
configure_file(troupe.pc.in troupe.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/troupe.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# systemd looks in lib/ whatever the platform calls its library folder.
install(DIRECTORY systemd/ DESTINATION lib/systemd/system)
install(DIRECTORY settings ${PROJECT_SOURCE_DIR}/starter DESTINATION ${CMAKE_INSTALL_DATADIR}/troupe
        PATTERN build EXCLUDE)
foreach(program troupe troupe-broker troupe-node)
  install(FILES completion.bash RENAME ${program}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()
set(manual_folder ${CMAKE_INSTALL_DATADIR}/doc/troupe)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${manual_folder})
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE RENAME copyright DESTINATION ${manual_folder})

if(PROJECT_IS_TOP_LEVEL)
  include(debian/Package.cmake)
endif()
