#pragma once

#include "validation/layout.hpp"

/// The model knows no incarnations, values or deep buffers. Where those matter, a rehearsal plays
/// the monitors that sessions use against each other, so that it cannot disagree with them.
namespace troupe::protocols {

/// Reports a run in which a message goes to the wrong incarnation, or in which the two ends of a
/// message hold it to different types or assertions. The model must have found no fault. Returns
/// false if the runs were too many for the budget, so that only a sample of them was played.
bool rehearse(const Layout& layout, std::size_t max_states, Diagnostics& diagnostics);

}  // namespace troupe::protocols
