#pragma once

#include <troupe/detail/log.hpp>
#include <troupe/testing.hpp>

#include "support/files.hpp"

namespace troupe::test {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

inline Protocol protocol_in(const std::string& text, std::string_view name = "P") {
  return Protocol::parse({{"Test.scr", text}}, name);
}

inline std::string plays_path() { return source_path("tests/simulation/Plays.scr"); }

/// One of the protocols in Plays.scr.
inline const Protocol& play_named(std::string_view name) {
  static const std::vector<Protocol> all =
      Protocol::parse_all({{"Plays.scr", read_bytes(plays_path())}});
  for (const Protocol& protocol : all) {
    if (protocol.name() == name) return protocol;
  }
  throw Error("Plays.scr has no such protocol");
}

/// Gives every parameter of the protocol this value.
inline Cast cast_of_size(const Protocol& protocol, std::int64_t size) {
  Cast cast;
  for (const std::string& name : protocol.outline().parameters) cast.parameters[name] = size;
  return cast;
}

inline Texts declared_roles(const Protocol& protocol) {
  Texts names;
  for (const protocols::RoleInfo& role : protocol.outline().roles) {
    if (role.introducer == protocols::kNone) names.push_back(role.name);
  }
  return names;
}

/// These tests provoke warnings by the thousand. A replayed seed shows its own.
inline const bool kLogIsQuiet = [] {
  log::set_level(std::getenv("TROUPE_SEED") != nullptr ? log::Level::debug : log::Level::error);
  return true;
}();

}  // namespace troupe::test
