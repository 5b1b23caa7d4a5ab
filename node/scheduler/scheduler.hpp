#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <troupe/clock.hpp>
#include <troupe/error.hpp>
#include <vector>

#include "scheduler/time_slice.hpp"

namespace troupe::detail {

/// Work that the scheduler runs on a fiber, and that may therefore wait.
class Task {
 public:
  virtual void run() noexcept = 0;
  /// The actor type whose code it runs, if any, for the report of a stack overflow.
  [[nodiscard]] virtual const std::string* actor_type() const { return nullptr; }
  /// The task that this one goes on with, if it only resumes another.
  [[nodiscard]] virtual const Task* resumed() const { return nullptr; }

 protected:
  ~Task() = default;
};

/// Thrown by every wait once the scheduler is closed.
class NodeStopped : public Error {
 public:
  NodeStopped() : Error("the node has stopped") {}
};

class Runner;

/// Something that fibers of one scheduler wait for. A waiter checks its condition again on waking.
class Signal {
 public:
  [[nodiscard]] bool has_waiters() const { return newest_ != nullptr; }

 private:
  friend class Scheduler;
  Runner* newest_ = nullptr;  // a ring, so that the oldest is next
};

/// The fibers that all the schedulers of a node may have between them.
struct FiberBudget {
  std::size_t stack_bytes = 0;
  std::size_t limit = 0;
  std::atomic<std::size_t> in_use{0};
};

/// Runs one thread's tasks in turn.
///
/// Tasks run back to back on one fiber, so a task that never waits costs no switch and holds no
/// stack. One that does wait keeps that fiber, and a fiber from the pool takes over the queue.
class Scheduler {
 public:
  explicit Scheduler(FiberBudget& budget);
  ~Scheduler();

  void schedule(Task& task) { ready_.push_back(&task); }
  /// For work that branches like a tree. The newest runs first, so that few branches are open at
  /// once; other tasks, and the oldest of these, still get a share of the turns.
  void schedule_nested(Task& task) { (shuffle_ != nullptr ? ready_ : nested_).push_back(&task); }
  /// The action may wait. What it throws is logged.
  void post(std::function<void()> action);
  /// Runs the chosen tasks, whether new or resuming, and then the action, ahead of all others. It
  /// looks at every task that is ready.
  void post_ahead(const std::function<bool(const Task&)>& chosen, std::function<void()> action);
  /// False late in `close`, which work that makes more work would otherwise never let end.
  [[nodiscard]] bool takes_new_work() const { return closing_rounds_ < kMostClosingRounds; }
  [[nodiscard]] bool has_ready() const { return !ready_.empty() || !nested_.empty(); }

  /// From outside any task: runs up to this many. `run_slice` also stops when its time is up.
  void run(std::size_t task_count);
  void run_slice(std::size_t task_count);
  [[nodiscard]] TimeSlice& slice() { return slice_; }
  /// From here on picks among the ready tasks at random, as a test may want.
  void shuffle_with(Random* random) { shuffle_ = random; }

  /// From a task. All three throw Error if no fiber is left to take over, or where waiting is
  /// forbidden; `prepare_to_wait` is for finding that out first.
  void prepare_to_wait();
  void wait(Signal& signal);
  void yield();
  void wake(Signal& signal) {
    if (signal.has_waiters()) wake_all(signal);
  }
  [[nodiscard]] bool can_wait() const { return current_ != nullptr && forbidden_ == 0; }

  /// The task whose code is running, or null. One that may delete itself calls `end_task` first.
  [[nodiscard]] Task* running() const { return running_; }
  void end_task() { running_ = nullptr; }

  /// Ends every wait, now and later, with NodeStopped, and runs what is left.
  void close();
  [[nodiscard]] bool closed() const { return closed_; }
  /// For a task whose stack is in use elsewhere, and cannot be unwound: never resumes it. The
  /// scheduler and its thread can then never end.
  [[noreturn]] void strand_running_task();
  [[nodiscard]] bool has_stranded_tasks() const { return has_stranded_tasks_; }
  /// Frees the idle fibers, on the thread that made them.
  void release_fibers();
  [[nodiscard]] std::size_t fiber_count() const { return runners_.size(); }

  /// While one lives, waits throw: for user code that runs in the middle of the runtime's own work.
  class NoWaiting {
   public:
    explicit NoWaiting(Scheduler& scheduler)
        : scheduler_(scheduler), was_in_use_(scheduler.slice_.enter()) {
      ++scheduler_.forbidden_;
    }
    ~NoWaiting() {
      --scheduler_.forbidden_;
      scheduler_.slice_.leave(was_in_use_);
    }

   private:
    Scheduler& scheduler_;
    const bool was_in_use_;
  };

 private:
  friend class Runner;

  static constexpr std::uint32_t kMostClosingRounds = 16;

  void wake_all(Signal& signal);
  void suspend_current();
  void enter(Runner& runner);
  Task& take_next();
  void drain(Runner& runner);
  void add_runner();
  void remove_idle_runner();

  FiberBudget& budget_;
  std::deque<Task*> ready_, nested_;
  std::uint32_t nested_turns_ = 0;
  std::vector<std::unique_ptr<Runner>> runners_;
  std::vector<Runner*> idle_;
  Runner* current_ = nullptr;
  Runner* draining_ = nullptr;
  Task* running_ = nullptr;
  std::size_t tasks_left_ = 0;
  TimeSlice slice_;
  Random* shuffle_ = nullptr;
  int forbidden_ = 0;
  std::uint32_t closing_rounds_ = 0;
  bool closed_ = false;
  bool has_stranded_tasks_ = false;
};

/// Logs what the callback throws.
void run_callback(const std::function<void()>& callback) noexcept;

}  // namespace troupe::detail
