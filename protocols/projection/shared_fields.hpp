#pragma once

#include <set>

#include "validation/layout.hpp"

namespace troupe::protocols {

/// The fields that an assertion uses between two roles which did not pass it to each other. Both
/// had it from a third, so they agree only if that one sent the same value to each.
std::set<FieldId> shared_fields(const Layout& layout);

/// Whether an assertion between other roles uses a field that this role sends.
bool others_use_fields_of(const GlobalProtocol& protocol, RoleId role);

}  // namespace troupe::protocols
