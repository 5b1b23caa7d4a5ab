#pragma once

#include "runtime/snapshots.hpp"

namespace troupe::detail {

inline constexpr std::size_t kMostMachines = 12;

/// The machine of each of the snapshot's roles, with its current states.
Value::List machines_of(const SessionSnapshot& session);

}  // namespace troupe::detail
