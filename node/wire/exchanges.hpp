#pragma once

#include <string>
#include <troupe/detail/outline.hpp>
#include <troupe/protocol.hpp>

/// The exchanges of discovery: a round-robin one for each actor type, fed by a fanout one for each
/// role that the type plays.
namespace troupe::detail {

inline std::string exchange_for_type(std::string_view type) {
  return "troupe.type." + std::string(type);
}

inline std::string exchange_for_role(const Protocol& protocol, protocols::RoleId role) {
  return "troupe.role." + protocol.name() + '.' + protocol.outline().roles[role].name;
}

}  // namespace troupe::detail
