#pragma once

#include "validation/layout.hpp"

namespace troupe::protocols {

struct SearchOptions {
  bool unfair = false;
  std::size_t max_states = 0;
  /// Tests turn it off, to compare the verdicts with those of every interleaving.
  bool reduce = true;
  /// Whether a state also counts for more if its moves take long to choose.
  bool counts_work = false;
};

/// Explores a protocol's runs for faults of safety and progress, reports those that it finds, and
/// returns the number of states. Throws LimitFault if it runs out of states without a verdict.
std::size_t check_behaviour(const Layout& layout, const SearchOptions& options,
                            Diagnostics& diagnostics);

}  // namespace troupe::protocols
