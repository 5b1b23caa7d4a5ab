#pragma once

#include <string>

#include "src/circuit.hpp"

namespace troupe::bus {

/// Circuits to a troupe-broker, all for one address. Throws Error for a wrong URL or key file.
CircuitMaker zeromq_circuits(const std::string& url, const BusOptions& options);

}  // namespace troupe::bus
