#pragma once

#include <string>
#include <troupe/detail/monitor.hpp>

/// A machine in the forms that `troupe fsm` prints. `par` appears as edges named fork and join.
namespace troupe::protocols {

std::string draw_json(const Machine& machine);
std::string draw_dot(const Machine& machine);
std::string draw_mermaid(const Machine& machine);

/// The state that an edge leaves, as the drawings number it.
std::uint32_t source_of(const Machine& machine, const Edge& edge);

}  // namespace troupe::protocols
