#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "src/circuit.hpp"

namespace troupe::bus {

/// Ends the connections of machines that have vanished while bytes wait for them, which TCP's
/// keep-alive does not cover. TCP_USER_TIMEOUT would, but it also ends the connection of a client
/// that is only too busy to read.
class HostWatch {
 public:
  void on_sent() {
    if (!next_sweep_) next_sweep_ = now() + kPause;
  }
  [[nodiscard]] Milliseconds time_until_sweep() const {
    return next_sweep_ ? time_until(*next_sweep_) : kForever;
  }
  /// Takes the address of the client at each descriptor.
  void sweep(const std::map<int, std::string>& clients);

 private:
  static constexpr Milliseconds kPause{5'000};

  std::optional<Instant> next_sweep_;
  std::set<int> suspects_;
};

}  // namespace troupe::bus
