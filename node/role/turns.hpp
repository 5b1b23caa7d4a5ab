#pragma once

#include "base/invariant.hpp"
#include "base/scope_exit.hpp"
#include "scheduler/scheduler.hpp"

namespace troupe::detail {

/// The calls into one role's code that are under way, and their waits.
class Turns {
 public:
  void enter() { ++active_; }
  void leave() {
    TROUPE_INVARIANT(active_ > 0);
    --active_;
  }
  [[nodiscard]] std::uint32_t active() const { return active_; }
  /// Those that keep the role from reading. One that waits for credit does not, since what it waits
  /// for may depend on the role's other branches.
  [[nodiscard]] std::uint32_t busy() const { return active_ - awaiting_credit_; }
  [[nodiscard]] bool awaits_credit() const { return awaiting_credit_ > 0; }
  [[nodiscard]] bool is_waiting() const { return signal_.has_waiters(); }

  void wait(Scheduler& scheduler) {
    steps_since_wait_ = 0;
    scheduler.wait(signal_);
  }
  void wait_for_credit(Scheduler& scheduler) {
    ++awaiting_credit_;
    const ScopeExit done([&] { --awaiting_credit_; });
    wait(scheduler);
  }
  void wake(Scheduler& scheduler) { scheduler.wake(signal_); }

  /// Counts one step of a direct-style role, which would otherwise keep the thread to itself if it
  /// never had to wait. Returns whether it should `yield`.
  bool count_step(std::size_t most_steps) { return ++steps_since_wait_ >= most_steps; }
  [[gnu::noinline]] void yield(Scheduler& scheduler) {
    if (!scheduler.can_wait()) return;
    steps_since_wait_ = 0;
    scheduler.yield();
  }

 private:
  Signal signal_;
  std::uint32_t active_ = 0;
  std::uint32_t awaiting_credit_ = 0;
  std::uint32_t steps_since_wait_ = 0;
};

}  // namespace troupe::detail
