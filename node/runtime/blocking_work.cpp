#include "runtime/blocking_work.hpp"

#include <fmt/core.h>

#include <future>
#include <troupe/detail/log.hpp>

#include "role/role_state.hpp"

namespace troupe::detail {

void BlockingWork::simulate(const Work& work) {
  Scheduler& scheduler = context_.scheduler();
  const std::string* const type =
      scheduler.can_wait() ? scheduler.running()->actor_type() : nullptr;
  const Duration time = type != nullptr ? driver_->blocking_time(*type) : Duration::zero();
  std::stop_token stop = node_stop_.get_token();
  if (time > Duration::zero()) {
    if (auto* const role = dynamic_cast<RoleState*>(scheduler.running())) {
      stop = role->dependants().work_token();
    }
    Signal signal;
    TimerId timer = context_.timers().at(context_.after(time), [&] { scheduler.wake(signal); });
    ++wanted_;
    const ScopeExit done([&] {
      --wanted_;
      context_.timers().cancel(timer);
    });
    scheduler.wait(signal);
  }
  const ThreadContext::Scope elsewhere(nullptr);
  work(stop);
}

void BlockingWork::run(const Work& work) {
  if (driver_ != nullptr) return simulate(work);
  Scheduler& scheduler = context_.scheduler();
  scheduler.prepare_to_wait();
  auto* const role = dynamic_cast<RoleState*>(scheduler.running());
  std::stop_source stop;
  // The work refers to this fiber's stack, so that may not unwind while the work can still run.
  const auto job = std::make_shared<std::packaged_task<void()>>([&] { work(stop.get_token()); });
  std::future<void> result = job->get_future();
  const auto signal = std::make_shared<Signal>();
  const Continuations::Trigger done =
      continuations_.add([&scheduler, signal] { scheduler.wake(*signal); });
  const ScopeExit forget([&] { continuations_.cancel(done.number); });
  const BlockingPool::Ticket ticket = pool_.submit([job, resume = done.pull] {
    (*job)();
    resume();
  });

  bool is_dropped = false;
  const auto on_stop = [&] {
    if (stop.stop_requested()) return;
    --wanted_;
    is_dropped = pool_.withdraw(ticket);
    stop.request_stop();
    if (is_dropped) scheduler.wake(*signal);
  };
  ++wanted_;
  const ScopeExit unwanted([&] { wanted_ -= stop.stop_requested() ? 0 : 1; });
  const std::stop_callback with_node(node_stop_.get_token(), on_stop);
  const std::stop_callback with_session(
      role != nullptr ? role->dependants().work_token() : std::stop_token(), on_stop);
  const auto noted = context_.note_wait(std::nullopt);
  try {
    if (!is_dropped) scheduler.wait(*signal);
  } catch (const NodeStopped&) {
    if (is_dropped || result.wait_until(patience_ends_) == std::future_status::ready) throw;
    const std::string* const type = scheduler.running()->actor_type();
    log::warn(fmt::format("node {} stops without the blocking work of {}, which has not returned",
                          context_.options().name, type != nullptr ? "a " + *type : "an actor"));
    scheduler.strand_running_task();
  }
  if (!is_dropped) return result.get();
  if (role != nullptr) role->check_may_act();
  throw NodeStopped();
}

void BlockingWork::stop_all() {
  if (node_stop_.stop_requested()) return;
  patience_ends_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
  node_stop_.request_stop();
}

}  // namespace troupe::detail
