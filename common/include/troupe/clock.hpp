#pragma once

#include <chrono>
#include <cstdint>

namespace troupe {

using Duration = std::chrono::nanoseconds;
using TimePoint = std::chrono::time_point<std::chrono::steady_clock, Duration>;

/// The source of time. Tests and simulations supply one that they move by hand.
class Clock {
 public:
  virtual ~Clock() = default;
  [[nodiscard]] virtual TimePoint now() const = 0;
};

/// The source of ids. Tests and simulations supply a seeded one.
class Random {
 public:
  virtual ~Random() = default;
  virtual std::uint64_t next() = 0;
};

/// The system's monotonic clock.
Clock& system_clock();
/// Unguessable numbers from the kernel, for any thread.
Random& system_random();

}  // namespace troupe
