#pragma once

#include <troupe/node.hpp>

#include "timing/timing.hpp"

namespace bench {

struct Settings {
  /// What it counts depends on the case.
  std::int64_t n = 0;
  std::size_t payload_bytes = 64;
  std::size_t threads = 0;
  troupe::MonitorMode monitor = troupe::MonitorMode::enforce;
  /// A bus that is running already. Without one, a case starts its own broker.
  std::string bus;
  bool curve = false;
  std::int64_t in_flight = 500;
  std::int64_t consumers = 10;
  std::size_t nodes = 1;

  [[nodiscard]] troupe::NodeOptions node_options() const {
    troupe::NodeOptions options;
    options.threads = threads;
    options.monitor = monitor;
    return options;
  }
};

inline void expect_count(std::int64_t arrived, std::int64_t sent, const std::string& what) {
  if (arrived == sent) return;
  throw troupe::Error(std::to_string(arrived) + " " + what + " arrived, of " +
                      std::to_string(sent));
}

/// Each makes one run.
Sample local_rtt(const Settings& settings);
Sample local_stream(const Settings& settings);
Sample idle_sessions(const Settings& settings);
Sample kfork_threads(const Settings& settings);

Sample broker_rtt(const Settings& settings);
Sample session_rtt(const Settings& settings);
Sample plain_rtt(const Settings& settings);
Sample session_open(const Settings& settings);
Sample idle_cpu(const Settings& settings);

Sample broker_stream(const Settings& settings);
Sample fanout(const Settings& settings);

Sample monitor_step(const Settings& settings);
Sample monitor_cost(const Settings& settings);

/// The actor types of the second process.
void host_ping_servers(troupe::Registry& registry);
void host_sinks(troupe::Registry& registry);

}  // namespace bench
