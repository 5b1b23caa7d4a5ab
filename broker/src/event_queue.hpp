#pragma once

#include <deque>
#include <string>

#include "src/circuit.hpp"

namespace troupe::bus {

/// Encoded events that wait for a `poll`. Messages are turned down at the bound. Returns and
/// refusals have as much room again, and past that are summed up in one refusal.
class EventQueue {
 public:
  Offer push(const Event& event);
  [[nodiscard]] bool empty() const { return frames_.empty() && dropped_ == 0; }
  /// The oldest event, for `decode_event`.
  std::string pop();

 private:
  std::deque<std::string> frames_;
  std::size_t bytes_ = 0;
  std::uint64_t dropped_ = 0;
};

}  // namespace troupe::bus
