#include "src/turns.hpp"

#include <algorithm>

namespace troupe::bus {
namespace {

constexpr Milliseconds kLeastTolerance{200};

Milliseconds lateness_of(const Sink& consumer, Instant time) {
  return std::chrono::floor<Milliseconds>(time - consumer.unanswered_since().value_or(time));
}

}  // namespace

bool Turns::has(const Sink& consumer) const {
  return std::ranges::find(consumers_, &consumer) != consumers_.end();
}

Offer Turns::give(const Event& message, Instant time) {
  call_roll(time);
  std::optional<Milliseconds> tolerated;
  const auto is_late = [&](const Sink& consumer) {
    const Milliseconds lateness = lateness_of(consumer, time);
    if (lateness <= kLeastTolerance) return false;
    if (!tolerated) tolerated = tolerance(time);
    return lateness > *tolerated;
  };
  Offer result = Offer::gone;
  for (const bool takes_late_ones : {false, true}) {
    for (std::size_t left = consumers_.size(); left > 0; --left) {
      next_ %= consumers_.size();
      Sink& consumer = *consumers_[next_++];
      if (is_late(consumer) != takes_late_ones) continue;
      const Offer offer = consumer.accept(message);
      if (offer == Offer::taken) return offer;
      if (offer == Offer::full) result = offer;
    }
  }
  return result;
}

// All are asked, so that a process with many consumers is found out as soon as one with a single
// one. The longer pause for more of them keeps the calls under a thousand a second.
void Turns::call_roll(Instant time) {
  if (time < next_roll_call_) return;
  next_roll_call_ = time + kRollCallPause + Milliseconds(consumers_.size());
  for (Sink* consumer : consumers_) consumer->call_roll(time);
}

// Consumers that are all busy share alike, and one that is frozen still falls behind them.
Milliseconds Turns::tolerance(Instant time) const {
  Milliseconds least = Milliseconds::max();
  for (const Sink* consumer : consumers_) least = std::min(least, lateness_of(*consumer, time));
  return kLeastTolerance + 2 * least;
}

}  // namespace troupe::bus
