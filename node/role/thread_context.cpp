#include "role/thread_context.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>

#include "base/exceptions.hpp"

namespace troupe::detail {

[[gnu::tls_model("initial-exec")]] thread_local constinit ThreadContext* ThreadContext::current_ =
    nullptr;

ThreadContext::ThreadContext(const NodeOptions& options, FiberBudget& fibers)
    : options_(options), scheduler_(fibers), turn_began_(now()) {}

void ThreadContext::begin_turn() { turn_began_ = now(); }

void ThreadContext::end_turn() {
  constexpr std::size_t kMostScratchKept = std::size_t{256} << 10U;
  if (scratch_.capacity() > kMostScratchKept) std::string().swap(scratch_);
}

void ThreadContext::go_step_by_step() {
  tasks_per_turn_ = messages_per_task_ = 1;
  scheduler_.slice().make_endless();
}

void ThreadContext::announce(const Violation& violation) {
  ++counters_.violations;
  log::warn(violation.describe());
  if (observer_) observer_->on_violation(violation);
  if (!options_.on_violation) return;
  const Scheduler::NoWaiting no_waiting(scheduler_);
  try {
    options_.on_violation(violation);
  } catch (...) {
    log::error(fmt::format("the node's on_violation threw: {}", current_exception_text()));
  }
}

}  // namespace troupe::detail
