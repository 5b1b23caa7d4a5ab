#pragma once

#include <cstdint>
#include <optional>
#include <troupe/command_line.hpp>
#include <vector>

#include "http/http_server.hpp"

namespace troupe::http {

struct Metric {
  std::string name;  ///< Ends in `_total` for a counter. The rest are gauges.
  std::string_view help;
  std::uint64_t value = 0;
};

void add_metrics_flag(CommandLine& program, std::optional<Address>& address);

/// Serves `/metrics` in Prometheus's text format and logs where. Each name gets the prefix, and
/// `PREFIX_info` carries the labels and the version. With no address it returns null.
std::unique_ptr<Server> serve_metrics(const std::optional<Address>& address, std::string prefix,
                                      std::map<std::string, std::string> labels,
                                      std::function<std::vector<Metric>()> read);

}  // namespace troupe::http
