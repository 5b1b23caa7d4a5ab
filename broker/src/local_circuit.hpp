#pragma once

#include <string>

#include "src/circuit.hpp"

namespace troupe::bus {

/// Circuits to this process's exchanges of that name. They last as long as any circuit or maker
/// does.
CircuitMaker local_circuits(const std::string& name);

}  // namespace troupe::bus
