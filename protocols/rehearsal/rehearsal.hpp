#pragma once

#include "validation/layout.hpp"

/// The model knows neither incarnations nor values. Where those matter, a rehearsal plays the
/// monitors that sessions use against each other, so that it cannot disagree with them.
namespace troupe::protocols {

/// Reports a run in which a message goes to the wrong incarnation, or in which the two ends of a
/// message hold it to different assertions. The model must have found no fault. Past the
/// budget it throws LimitFault. For a size that is not the protocol's first, it has a small budget,
/// and stops there quietly.
void rehearse(const Layout& layout, bool is_first_size, std::size_t max_states,
              Diagnostics& diagnostics);

}  // namespace troupe::protocols
