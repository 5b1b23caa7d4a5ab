#pragma once

#include <troupe/clock.hpp>

namespace troupe::detail {

/// Seeded numbers (SplitMix64). Unlike the standard distributions, these are the same with every
/// compiler, so a seed replays anywhere.
class Dice final : public Random {
 public:
  explicit Dice(std::uint64_t seed) : state_(seed) { state_ = next(); }

  std::uint64_t next() override {
    std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30U) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27U) * 0x94D049BB133111EBU;
    return mixed ^ mixed >> 31U;
  }

  std::size_t below(std::size_t bound) { return next() % bound; }
  bool one_in(std::size_t count) { return below(count) == 0; }
  /// At least 0, and less than 1.
  double fraction() { return static_cast<double>(next() >> 11U) * 0x1.0p-53; }
  Duration up_to(Duration most) {
    return Duration(below(static_cast<std::size_t>(most.count()) + 1));
  }
  const auto& pick(const auto& items) { return items[below(items.size())]; }

 private:
  std::uint64_t state_;
};

}  // namespace troupe::detail
