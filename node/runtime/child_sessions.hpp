#pragma once

#include "runtime/origin.hpp"

/// Calls with `new`. The first caller creates the child, and tells the others of its start and end.
namespace troupe::detail {

class Worker;

SessionId call_child(Worker& worker, RoleState& caller, std::string_view protocol, Cast cast);
void return_to_callers(RoleState& caller, const Origin& call, const LocalSession& child);

}  // namespace troupe::detail
