#include "scheduler/scheduler.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>
#include <utility>

#include "base/exceptions.hpp"
#include "scheduler/fiber.hpp"

namespace troupe::detail {

void run_callback(const std::function<void()>& callback) noexcept {
  try {
    callback();
  } catch (const NodeStopped&) {
    // The shutdown has been logged.
  } catch (...) {
    log::error(fmt::format("a callback threw: {}", current_exception_text()));
  }
}

namespace {

constexpr std::size_t kIdleFibersKept = 256;

class PostedTask final : public Task {
 public:
  PostedTask(Scheduler& scheduler, std::function<void()> action)
      : scheduler_(scheduler), action_(std::move(action)) {}

  void run() noexcept override {
    run_callback(action_);
    scheduler_.end_task();
    delete this;
  }

 private:
  Scheduler& scheduler_;
  std::function<void()> action_;
};

}  // namespace

/// A pooled fiber. As a task, it resumes the task that waited on it.
class Runner final : public Task {
 public:
  explicit Runner(Scheduler& owner)
      : scheduler(owner),
        place(owner.runners_.size()),
        fiber(
            owner.budget_.stack_bytes, [this] { serve(); },
            [&owner] {
              return owner.running_ != nullptr ? owner.running_->actor_type() : nullptr;
            }) {}

  void run() noexcept override { scheduler.enter(*this); }
  [[nodiscard]] const Task* resumed() const override { return suspended; }

  Scheduler& scheduler;
  std::size_t place;
  Task* suspended = nullptr;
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

void Scheduler::post(std::function<void()> action) {
  if (takes_new_work()) schedule(*new PostedTask(*this, std::move(action)));
}

void Scheduler::post_ahead(const std::function<bool(const Task&)>& chosen,
                           std::function<void()> action) {
  if (!takes_new_work()) return;
  std::vector<Task*> ahead;
  const auto take_if_chosen = [&](Task* task) {
    return chosen(task->resumed() != nullptr ? *task->resumed() : *task) &&
           (ahead.push_back(task), true);
  };
  std::erase_if(ready_, take_if_chosen);
  std::erase_if(nested_, take_if_chosen);
  ahead.push_back(new PostedTask(*this, std::move(action)));
  ready_.insert(ready_.begin(), ahead.begin(), ahead.end());
}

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
    running_ = &take_next();
    running_->run();
    running_ = nullptr;
    if (!slice_.has_time()) return;
  }
}

void Scheduler::run(std::size_t task_count) {
  for (tasks_left_ = task_count; tasks_left_ > 0 && has_ready();) run_slice(tasks_left_);
}

void Scheduler::run_slice(std::size_t task_count) {
  if (!has_ready()) return;
  tasks_left_ = task_count;
  slice_.begin();
  do {
    if (idle_.empty()) add_runner();
    draining_ = idle_.back();
    idle_.pop_back();
    enter(*draining_);
  } while (tasks_left_ > 0 && has_ready() && slice_.has_time());
  slice_.end();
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
  Runner& runner = *current_;
  runner.suspended = std::exchange(running_, nullptr);
  runner.fiber.suspend();
  running_ = runner.suspended;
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

void Scheduler::close() {
  closed_ = true;
  for (const auto& runner : runners_) {
    if (runner->waiting_on != nullptr) wake_all(*runner->waiting_on);
  }
  for (; has_ready(); ++closing_rounds_) run(ready_.size() + nested_.size());
}

void Scheduler::strand_running_task() {
  has_stranded_tasks_ = true;
  if (current_ == draining_) draining_ = nullptr;
  running_ = nullptr;
  while (true) current_->fiber.suspend();
}

void Scheduler::release_fibers() {
  while (!idle_.empty()) remove_idle_runner();
}

}  // namespace troupe::detail
