#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <troupe/clock.hpp>
#include <troupe/error.hpp>
#include <vector>

namespace troupe::detail {

/// Work that the scheduler runs on a fiber, and that may therefore wait.
class Task {
 public:
  virtual void run() noexcept = 0;

 protected:
  ~Task() = default;
};

/// Thrown by every wait once the scheduler is closed.
class NodeStopped : public Error {
 public:
  NodeStopped() : Error("the node has stopped") {}
};

/// Whoever's code a task is running.
struct Occupant {
  const std::string& type_name;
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
  [[nodiscard]] bool has_ready() const { return !ready_.empty() || !nested_.empty(); }

  /// From outside any task: runs up to this many.
  void run(std::size_t task_count);
  /// From here on picks among the ready tasks at random, as a test may want.
  void shuffle_with(Random* random) { shuffle_ = random; }

  /// From a task. Both throw Error if no fiber is left to take over, or where waiting is forbidden.
  void wait(Signal& signal);
  void yield();
  void wake(Signal& signal) {
    if (signal.has_waiters()) wake_all(signal);
  }
  [[nodiscard]] bool can_wait() const { return current_ != nullptr && forbidden_ == 0; }
  /// Holds for the rest of the running task, across its waits.
  void set_occupant(Occupant* occupant);
  [[nodiscard]] Occupant* occupant() const;

  /// Ends every wait, now and later, with NodeStopped, and runs what is left.
  void close();
  /// Frees the fibers, on the thread that made them. Nothing may be waiting.
  void release_fibers();
  [[nodiscard]] bool closed() const { return closed_; }
  [[nodiscard]] std::size_t fiber_count() const { return runners_.size(); }

  /// While one lives, waits throw: for user code that runs in the middle of the runtime's own work.
  class NoWaiting {
   public:
    explicit NoWaiting(Scheduler& scheduler) : scheduler_(scheduler) { ++scheduler_.forbidden_; }
    ~NoWaiting() { --scheduler_.forbidden_; }

   private:
    Scheduler& scheduler_;
  };

 private:
  friend class Runner;

  void wake_all(Signal& signal);
  void prepare_to_wait();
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
  std::size_t tasks_left_ = 0;
  Random* shuffle_ = nullptr;
  int forbidden_ = 0;
  bool closed_ = false;
};

}  // namespace troupe::detail
