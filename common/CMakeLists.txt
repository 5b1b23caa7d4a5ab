find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
find_path(MSGPACK_INCLUDE_DIR msgpack/pack.hpp REQUIRED)

troupe_add_layer(common
  src/command_line.cpp
  src/json.cpp
  src/log.cpp
  src/log_writer.cpp
  src/reader.cpp
  src/save_file.cpp
  src/settings_file.cpp
  src/stop_signal.cpp
  src/system.cpp
  src/text.cpp
  src/value.cpp
  src/writer.cpp)
target_include_directories(troupe_common SYSTEM PRIVATE ${MSGPACK_INCLUDE_DIR})
target_compile_definitions(troupe_common PRIVATE MSGPACK_NO_BOOST)
target_link_libraries(troupe_common
  PUBLIC Threads::Threads
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)

# For the programs alone, so that users' nodes do not link a web server.
find_package(PkgConfig REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
add_library(troupe_http STATIC http/http_server.cpp http/metrics.cpp)
target_include_directories(troupe_http PUBLIC .)
target_link_libraries(troupe_http PUBLIC troupe_common PRIVATE PkgConfig::httplib fmt::fmt)
# From 0.18 its header calls OpenSSL, and its .pc file does not say so.
if(httplib_CFLAGS MATCHES CPPHTTPLIB_OPENSSL_SUPPORT)
  find_package(OpenSSL REQUIRED)
  target_link_libraries(troupe_http PRIVATE OpenSSL::SSL OpenSSL::Crypto)
endif()
