#pragma once

#include <optional>

#include "checking/model.hpp"

namespace troupe::protocols {

/// Tries to prove that every run can still end cleanly, which rules out every fault, while it takes
/// states that differ only in the members' names as one. It returns the number of states if it did.
/// Otherwise nothing is known: the plain search finds the faults, and judges endless protocols.
std::optional<std::size_t> prove_by_symmetry(const Model& model, std::size_t max_states);

}  // namespace troupe::protocols
