#pragma once

#include "validation/layout.hpp"

/// The rules that are read off the global protocol. Each may throw LimitFault.
namespace troupe::protocols {

/// In a branch only the chooser acts, until another role has received.
void check_enabling(const Layout& layout, Diagnostics& diagnostics);
/// A role first hears from the same sender in every branch of a choice.
void check_consistency(const Layout& layout, Diagnostics& diagnostics);
/// Messages and disconnects need a connected pair, and connects a disconnected one.
void check_connections(const Layout& layout, Diagnostics& diagnostics);

}  // namespace troupe::protocols
