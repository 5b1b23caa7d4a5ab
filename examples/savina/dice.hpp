#pragma once

#include <cstdint>

namespace savina {

/// Random numbers that are the same on every run, in eight bytes of state.
class Dice {
 public:
  explicit Dice(std::int64_t seed = 0) : state_(static_cast<std::uint64_t>(seed) << 32U) {}

  /// A number from 1 to `sides`, which is below 2^32.
  std::int64_t roll(std::int64_t sides) {
    // Knuth's MMIX generator, whose high bits are the good ones.
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<std::int64_t>((state_ >> 32U) * static_cast<std::uint64_t>(sides) >> 32U) +
           1;
  }

 private:
  std::uint64_t state_;
};

}  // namespace savina
