#pragma once

#include "survey.hpp"

namespace troupe::inspect {

/// Fills in the survey's deadlocks: waits that form a cycle across stalled sessions, from which no
/// wait leads to anything that can still move by itself.
void find_deadlocks(Survey& survey);

}  // namespace troupe::inspect
