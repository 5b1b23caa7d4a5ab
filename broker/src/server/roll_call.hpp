#pragma once

#include <optional>

#include "src/circuit.hpp"

namespace troupe::bus {

/// Whether one client of the broker still reads. Its kernel and ZeroMQ's thread take frames in even
/// if it does not, so it is asked, in line with its messages.
class RollCall {
 public:
  void on_offer() { next_call_ = {}; }
  void on_answer() { unanswered_since_.reset(); }

  /// Returns whether the client is to be asked now.
  bool begin(Instant time) {
    if (unanswered_since_ || time < next_call_) return false;
    unanswered_since_ = time;
    next_call_ = time + kRollCallPause;
    return true;
  }

  [[nodiscard]] std::optional<Instant> unanswered_since() const { return unanswered_since_; }

 private:
  std::optional<Instant> unanswered_since_;
  Instant next_call_ = Instant::max();
};

}  // namespace troupe::bus
