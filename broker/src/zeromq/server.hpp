#pragma once

#include <string>
#include <vector>

#include "src/server/report_desk.hpp"
#include "src/server/switchboard.hpp"

namespace troupe::bus {

struct ServerOptions {
  std::vector<std::string> listen;
  /// The broker's secret key file and its key list: both, or neither.
  std::string key_file, clients_file;
  /// Allows listening beyond loopback without keys.
  bool insecure = false;
  BrokerLimits limits;
  /// For metrics, or null.
  ReportDesk* desk = nullptr;
};

/// Listens, logs where, and serves clients until the descriptor becomes readable.
void serve(const ServerOptions& options, Backend& backend, int stop_descriptor);

}  // namespace troupe::bus
