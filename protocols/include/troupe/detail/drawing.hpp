#pragma once

#include <string>
#include <troupe/detail/monitor.hpp>

/// A machine in the forms that `troupe fsm` prints. `par` appears as edges named fork and join.
namespace troupe::protocols {

std::string draw_json(const Machine& machine);
std::string draw_dot(const Machine& machine);
std::string draw_mermaid(const Machine& machine);

}  // namespace troupe::protocols
