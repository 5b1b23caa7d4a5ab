#pragma once

#include <troupe/node.hpp>

namespace troupe::detail {

/// Whether a node with these options has its bus to itself.
bool names_no_bus(const NodeOptions& options);
/// The options with nothing left open. Throws Error for one that cannot be right.
NodeOptions completed(NodeOptions options);

}  // namespace troupe::detail
