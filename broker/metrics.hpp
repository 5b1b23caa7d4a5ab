#pragma once

#include <troupe/bus.hpp>

#include "http/metrics.hpp"

namespace troupe::bus {

std::vector<http::Metric> metrics_of(const BusReport& report);

}  // namespace troupe::bus
