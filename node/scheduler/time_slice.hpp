#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

namespace troupe::detail {

/// Bounds how long a thread runs tasks before it looks at its mailbox, timers and bus again, so
/// that a long queue of slow handlers delays no cancel and no stop. It reads the clock only now and
/// then.
class TimeSlice {
 public:
  /// For a simulation, in which nothing may depend on real time.
  void make_endless() { is_endless_ = true; }
  void begin();
  void end() { in_use_.store(false, std::memory_order_relaxed); }
  /// Around users' code that may run between slices. `leave` takes what `enter` has returned.
  bool enter() {
    if (in_use_.load(std::memory_order_relaxed)) return true;
    entries_.store(entries_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    in_use_.store(true, std::memory_order_relaxed);
    return false;
  }
  void leave(bool was_in_use) {
    if (is_abandoned_.load(std::memory_order_relaxed)) sleep_for_ever();
    in_use_.store(was_in_use, std::memory_order_relaxed);
  }
  /// Counts one task or message, and returns whether another may follow.
  bool has_time() {
    const int left = steps_left_.load(std::memory_order_relaxed) - 1;
    steps_left_.store(left, std::memory_order_relaxed);
    return left > 0 || look_at_clock();
  }

  /// For other threads: a number that keeps changing unless users' code holds the thread, or 0
  /// while it runs none.
  [[nodiscard]] std::uint64_t progress() const { return in_use_ ? entries_.load() : 0; }
  /// For another thread: this one sleeps for ever once its task lets it go.
  void abandon();

  [[noreturn]] static void sleep_for_ever();

 private:
  bool look_at_clock();

  std::chrono::nanoseconds ends_at_{};
  int stride_ = 1;
  bool is_endless_ = false;
  std::atomic<int> steps_left_{0};
  std::atomic<std::uint64_t> entries_{0};
  std::atomic<bool> in_use_{false};
  std::atomic<bool> is_abandoned_{false};
};

}  // namespace troupe::detail
