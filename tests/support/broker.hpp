#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/process.hpp"

namespace troupe::test {

/// A troupe-broker on a free loopback port. A test that uses it NEEDS troupe-broker.
class Broker {
 public:
  explicit Broker(std::vector<std::string> flags = {}, std::string listen = "tcp://127.0.0.1:0");

  [[nodiscard]] const std::string& url() const { return url_; }
  Process& process() { return *process_; }

  /// With SIGKILL.
  void kill() { process_.reset(); }
  /// Kills it if it runs, and starts it at the same URL.
  void restart();

 private:
  std::vector<std::string> flags_;
  std::string url_;
  std::optional<Process> process_;
};

}  // namespace troupe::test
