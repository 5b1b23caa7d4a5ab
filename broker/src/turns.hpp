#pragma once

#include <vector>

#include "src/circuit.hpp"

namespace troupe::bus {

/// The consumers of a round-robin exchange, and whose turn it is.
class Turns {
 public:
  void add(Sink& consumer) { consumers_.push_back(&consumer); }
  void remove(Sink& consumer) { std::erase(consumers_, &consumer); }
  [[nodiscard]] bool has(const Sink& consumer) const;

  /// Passes over consumers that are full, and if it can, over those that have stopped reading.
  Offer give(const Event& message, Instant time);

 private:
  void call_roll(Instant time);
  [[nodiscard]] Milliseconds tolerance(Instant time) const;

  std::vector<Sink*> consumers_;
  std::size_t next_ = 0;
  Instant next_roll_call_;
};

}  // namespace troupe::bus
