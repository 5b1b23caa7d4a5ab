#include "scheduler/scheduler.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>
#include <utility>

#include "scheduler/fiber.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kIdleFibersKept = 256;

class PostedTask final : public Task {
 public:
  explicit PostedTask(std::function<void()> action) : action_(std::move(action)) {}

  void run() noexcept override {
    try {
      action_();
    } catch (const NodeStopped&) {
      // The shutdown has been logged.
    } catch (const std::exception& error) {
      log::error(fmt::format("a callback threw: {}", error.what()));
    } catch (...) {
      log::error("a callback threw something that is not a std::exception");
    }
    delete this;
  }

 private:
  std::function<void()> action_;
};

}  // namespace

/// A pooled fiber. As a task, it resumes the task that waited on it.
class Runner final : public Task {
 public:
  explicit Runner(Scheduler& owner)
      : scheduler(owner),
        place(owner.runners_.size()),
        fiber(owner.budget_.stack_bytes, [this] { serve(); }) {}

  void run() noexcept override { scheduler.enter(*this); }

  Scheduler& scheduler;
  std::size_t place;
  Occupant* occupant = nullptr;
  Signal* waiting_on = nullptr;
  Runner* next_waiter = nullptr;
  bool retiring = false;
  Fiber fiber;

 private:
  void serve() {
    while (!retiring) {
      scheduler.drain(*this);
      scheduler.idle_.push_back(this);
      fiber.suspend();
    }
  }
};

Scheduler::Scheduler(FiberBudget& budget) : budget_(budget) {}

Scheduler::~Scheduler() { release_fibers(); }

void Scheduler::post(std::function<void()> action) { schedule(*new PostedTask(std::move(action))); }

void Scheduler::add_runner() {
  runners_.push_back(std::make_unique<Runner>(*this));
  idle_.push_back(runners_.back().get());
  ++budget_.in_use;
}

void Scheduler::remove_idle_runner() {
  Runner& runner = *idle_.back();
  idle_.pop_back();
  runner.retiring = true;
  runner.fiber.resume();
  runners_.back()->place = runner.place;
  std::swap(runners_[runner.place], runners_.back());
  runners_.pop_back();
  --budget_.in_use;
}

void Scheduler::enter(Runner& runner) {
  Runner* const outer = std::exchange(current_, &runner);
  runner.fiber.resume();
  current_ = outer;
}

Task& Scheduler::take_next() {
  constexpr std::uint32_t kOldestEvery = 4096;
  std::deque<Task*>* queue = &ready_;
  if (!nested_.empty() && (++nested_turns_ % 2 == 0 || ready_.empty())) {
    queue = &nested_;
    if (nested_turns_ % kOldestEvery != 0) {
      Task& newest = *nested_.back();
      nested_.pop_back();
      return newest;
    }
  } else if (shuffle_ != nullptr) {
    std::swap(ready_.front(), ready_[shuffle_->next() % ready_.size()]);
  }
  Task& oldest = *queue->front();
  queue->pop_front();
  return oldest;
}

void Scheduler::drain(Runner& runner) {
  while (draining_ == &runner && tasks_left_ > 0 && has_ready()) {
    --tasks_left_;
    take_next().run();
    runner.occupant = nullptr;
  }
}

void Scheduler::run(std::size_t task_count) {
  tasks_left_ = task_count;
  while (tasks_left_ > 0 && has_ready()) {
    if (idle_.empty()) add_runner();
    draining_ = idle_.back();
    idle_.pop_back();
    enter(*draining_);
  }
  draining_ = nullptr;
  while (!has_ready() && idle_.size() > kIdleFibersKept) remove_idle_runner();
}

// The fiber that takes over is made now, so that the task which needs it gets the error.
void Scheduler::prepare_to_wait() {
  if (closed_) throw NodeStopped();
  if (!can_wait()) throw Error("an actor cannot wait in its constructor, destructor or join hook");
  if (current_ != draining_ || !idle_.empty()) return;
  if (budget_.in_use >= budget_.limit) {
    throw Error(fmt::format(
        "all {} fibers are in use; raise --max-fibers (NodeOptions::max_fibers), or write the "
        "role in handler style, which holds no fiber between messages",
        budget_.limit));
  }
  add_runner();
}

void Scheduler::suspend_current() {
  if (current_ == draining_) draining_ = nullptr;
  current_->fiber.suspend();
  if (closed_) throw NodeStopped();
}

[[gnu::noinline]] void Scheduler::wait(Signal& signal) {
  prepare_to_wait();
  current_->waiting_on = &signal;
  Runner* const before = signal.newest_ != nullptr ? signal.newest_ : current_;
  current_->next_waiter = before->next_waiter;
  before->next_waiter = current_;
  signal.newest_ = current_;
  suspend_current();
}

[[gnu::noinline]] void Scheduler::yield() {
  prepare_to_wait();
  schedule(*current_);
  suspend_current();
}

[[gnu::noinline]] void Scheduler::wake_all(Signal& signal) {
  Runner* const newest = std::exchange(signal.newest_, nullptr);
  Runner* waiter = newest;
  do {
    waiter = waiter->next_waiter;
    waiter->waiting_on = nullptr;
    schedule(*waiter);
  } while (waiter != newest);
}

void Scheduler::set_occupant(Occupant* occupant) {
  current_->occupant = occupant;
  current_->fiber.set_occupant(occupant != nullptr ? &occupant->type_name : nullptr);
}

Occupant* Scheduler::occupant() const { return current_ != nullptr ? current_->occupant : nullptr; }

void Scheduler::close() {
  closed_ = true;
  for (const auto& runner : runners_) {
    if (runner->waiting_on != nullptr) wake_all(*runner->waiting_on);
  }
  run(SIZE_MAX);
}

void Scheduler::release_fibers() {
  while (!idle_.empty()) remove_idle_runner();
}

}  // namespace troupe::detail
