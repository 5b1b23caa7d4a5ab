#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"
#include "support/process.hpp"

namespace troupe::test {

/// A private RabbitMQ, run by scripts/rabbitmq. $RABBITMQ_VERSION chooses its version.
/// Whatever goes wrong throws.
class RabbitMq {
 public:
  /// The server of the ctest fixture `rabbitmq`, or outside ctest one for this program alone. Other
  /// tests use it at the same time, so do not stop it or raise an alarm on it.
  static RabbitMq& shared();

  /// A server or cluster of one's own, which takes some seconds for each member.
  explicit RabbitMq(int members);
  RabbitMq(const RabbitMq&) = delete;
  RabbitMq& operator=(const RabbitMq&) = delete;
  ~RabbitMq();

  /// `127.0.0.1:PORT`, with commas between members.
  [[nodiscard]] const std::string& hosts() const { return hosts_; }
  /// A URL with a prefix that nobody else has.
  [[nodiscard]] std::string fresh_url() const;
  [[nodiscard]] bool is_at_least(int major, int minor) const;

  /// Runs a verb of the script, such as `kill-member` with `{"1"}`, and returns what it printed.
  std::string script(const std::string& verb, const std::vector<std::string>& words = {}) const;
  /// Runs rabbitmqctl.
  std::string control(const std::vector<std::string>& words) const { return script("ctl", words); }

 private:
  RabbitMq();
  void start(int members);

  std::optional<TemporaryFolder> own_folder_;
  std::string folder_, hosts_;
  std::optional<Process> undertaker_;
};

}  // namespace troupe::test
