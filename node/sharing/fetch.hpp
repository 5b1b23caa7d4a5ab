#pragma once

#include <set>
#include <troupe/protocol_sharing.hpp>

namespace troupe::detail {

/// The name and digest of each protocol that servers offer within that time.
std::set<std::pair<std::string, std::string>> list_served_protocols(const BusOptions& bus,
                                                                    std::chrono::milliseconds wait);

}  // namespace troupe::detail
