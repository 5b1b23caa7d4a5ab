#pragma once

#include <future>
#include <string>
#include <vector>

namespace troupe::bus {

/// Turns a broker's URL into one URL for each of its addresses, IPv4 first. ZeroMQ's own lookup
/// takes one address of one family, says nothing if it fails, and halts the process's other
/// connections meanwhile. A failure comes as an Error from the future, which may be abandoned.
std::future<std::vector<std::string>> look_up(const std::string& url);

}  // namespace troupe::bus
