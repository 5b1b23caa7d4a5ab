#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "src/circuit.hpp"

namespace troupe::bus {

/// When a cluster loses a member, each of the others deletes that member's queues by name. A queue
/// that is declared again before the last has done so is deleted too, and its consumer is not told.
inline constexpr Milliseconds kClusterSettlingTime{1000};

/// What an `amqp://` URL and the options say, and the names that Troupe's things have in RabbitMQ.
struct AmqpSettings {
  struct Member {
    std::string host;
    int port = 0;

    /// As in a URL.
    [[nodiscard]] std::string text() const;
  };

  /// Throws an Error that never quotes the URL, where a password could be in any place.
  static AmqpSettings from(const BusOptions& options);

  /// The URL without the password and the query.
  [[nodiscard]] std::string place() const;

  [[nodiscard]] std::string exchange(std::string_view name) const { return prefixed("", name); }
  [[nodiscard]] std::string inbox(std::string_view address) const {
    return prefixed("inbox.", address);
  }
  [[nodiscard]] std::string turns(std::string_view name) const { return prefixed("turns.", name); }
  /// An exchange that goes with the inbox. An exchange that is bound to it is not auto-deleted.
  [[nodiscard]] std::string anchor(std::string_view address) const {
    return prefixed("@", address);
  }
  [[nodiscard]] std::string prefixed(std::string_view kind, std::string_view name) const;

  bool tls = false;
  std::vector<Member> members;
  std::string user = "guest", password, virtual_host = "/", prefix;
  std::string ca_file, certificate_file, key_file;
  int heartbeat_seconds = 0;
  /// What connections with these settings, or with a copy of them, have found out.
  struct Lessons {
    std::atomic<Instant> last_break;
    std::atomic<bool> forbids_transient;
  };
  std::shared_ptr<Lessons> lessons = std::make_shared<Lessons>();
};

}  // namespace troupe::bus
