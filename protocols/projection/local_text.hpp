#pragma once

#include <string>
#include <vector>

#include "validation/global.hpp"

/// The text of a projected file. Ranges stay symbolic, so one file serves every size.
namespace troupe::protocols {

/// The `data` lines that these protocols need.
std::string type_declarations(const std::vector<const GlobalProtocol*>& protocols);

/// One role's local protocol, or with kNone the whole of a protocol that is started with `new`.
std::string local_protocol(const GlobalProtocol& protocol, RoleId role, const std::string& digest);

}  // namespace troupe::protocols
