#pragma once

#include <troupe/registry.hpp>

namespace troupe::detail {

/// Throws Error if the protocol lacks the role, or was loaded without its machine.
protocols::RoleId role_to_play(const DynamicRole& role);

}  // namespace troupe::detail
