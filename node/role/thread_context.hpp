#pragma once

#include <troupe/node.hpp>

#include "role/observer.hpp"
#include "scheduler/scheduler.hpp"
#include "scheduler/timers.hpp"

namespace troupe::detail {

/// What the roles and actors of one scheduler thread share.
class ThreadContext {
 public:
  /// While one lives, that context, or none, is `current`.
  class Scope {
   public:
    explicit Scope(ThreadContext* context) : outer_(std::exchange(current_, context)) {}
    ~Scope() { current_ = outer_; }

   private:
    ThreadContext* outer_;
  };

  ThreadContext(const NodeOptions& options, FiberBudget& fibers);

  /// Whether the calling thread may use this context's roles and actors.
  [[nodiscard]] bool is_current() const { return is_current(this); }
  static bool is_current(const ThreadContext* context) { return current_ == context; }

  [[nodiscard]] const NodeOptions& options() const { return options_; }
  [[nodiscard]] Scheduler& scheduler() { return scheduler_; }
  [[nodiscard]] Timers& timers() { return timers_; }
  [[nodiscard]] NodeCounters& counters() { return counters_; }
  /// For encoding, between two points with no wait in between.
  [[nodiscard]] std::string& scratch() { return scratch_; }

  void begin_turn();
  void end_turn();
  /// The time when this turn began, which is cheaper than asking the clock.
  [[nodiscard]] TimePoint turn_began() const { return turn_began_; }
  [[nodiscard]] TimePoint now() const { return options_.clock->now(); }
  [[nodiscard]] TimePoint after(Duration delay) const { return later(now(), delay); }

  /// How many tasks a turn runs, and how many messages a role reads in one of them.
  [[nodiscard]] std::size_t tasks_per_turn() const { return tasks_per_turn_; }
  [[nodiscard]] std::size_t messages_per_task() const { return messages_per_task_; }
  /// Makes both 1, for a simulation.
  void go_step_by_step();

  [[nodiscard]] Observer* observer() const { return observer_.get(); }
  void set_observer(std::unique_ptr<Observer> observer) { observer_ = std::move(observer); }
  /// See `Observer::on_wait`.
  [[nodiscard]] std::shared_ptr<void> note_wait(std::optional<SessionId> session) const {
    return observer_ ? observer_->on_wait(session) : nullptr;
  }
  /// Counts and logs a violation, and tells the observer and the node's `on_violation`.
  void announce(const Violation& violation);

 private:
  [[gnu::tls_model("initial-exec")]] static thread_local constinit ThreadContext* current_;

  const NodeOptions& options_;
  NodeCounters counters_;
  Scheduler scheduler_;
  Timers timers_;
  std::unique_ptr<Observer> observer_;
  std::string scratch_;
  TimePoint turn_began_;
  std::size_t tasks_per_turn_ = 256;
  std::size_t messages_per_task_ = 128;
};

}  // namespace troupe::detail
