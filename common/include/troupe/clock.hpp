#pragma once

#include <chrono>
#include <cstdint>

namespace troupe {

using Duration = std::chrono::nanoseconds;
using TimePoint = std::chrono::time_point<std::chrono::steady_clock, Duration>;

namespace detail {

/// Any duration as a Duration. One that is out of range becomes the longest or the shortest.
template <class Rep, class Period>
constexpr Duration saturated(std::chrono::duration<Rep, Period> duration) {
  using Wide = std::chrono::duration<double, Duration::period>;
  if (!(Wide(duration) < Wide(Duration::max()))) return Duration::max();
  if (Wide(duration) <= Wide(Duration::min())) return Duration::min();
  return std::chrono::duration_cast<Duration>(duration);
}

/// The time that far after `start`, or the furthest that there is. A negative delay counts as none.
constexpr TimePoint later(TimePoint start, Duration delay) {
  if (delay <= Duration::zero()) return start;
  return delay < TimePoint::max() - start ? start + delay : TimePoint::max();
}

}  // namespace detail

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
