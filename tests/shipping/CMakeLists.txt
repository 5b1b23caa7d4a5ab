troupe_add_test(api SOURCES api_test.cpp LINK troupe::testing)
troupe_generate(test_api Api.scr)

function(troupe_add_shipping_test name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600
    ENVIRONMENT "BUILD_FOLDER=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER}")
endfunction()

set(python /usr/bin/python3 -B)
if(TROUPE_EXAMPLES)
  troupe_add_shipping_test(manual ${python} manual_test.py Snippets Links Readme Checks)
endif()
# A user's project cannot link libraries that were built with a sanitizer.
if(TROUPE_EXAMPLES AND TROUPE_INSTALL AND NOT TROUPE_SANITIZE AND NOT TROUPE_FUZZ)
  troupe_add_shipping_test(tutorial ${python} manual_test.py Tutorial)
  troupe_add_shipping_test(installed ${python} installed_test.py)
  troupe_add_shipping_test(check_install
    ${PROJECT_SOURCE_DIR}/scripts/check-install --build ${PROJECT_BINARY_DIR} prefix unpacked-deb)
endif()
