#pragma once

#include <set>

#include "testing/script.hpp"

namespace troupe::detail {

/// One actor type of stand-ins.
struct StandInType {
  std::shared_ptr<Script> script;
  std::string type;
  /// The roles that it takes when anybody asks. It plays others only among its own kind.
  std::set<protocols::RoleId> roles;
};

std::unique_ptr<DynamicActor> make_stand_in(std::shared_ptr<const StandInType> casting);

}  // namespace troupe::detail
