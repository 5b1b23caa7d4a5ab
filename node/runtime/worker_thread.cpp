#include "runtime/worker_thread.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>

#include "base/exceptions.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

WorkerThread::WorkerThread(Worker& worker) : worker_(worker) {
  std::promise<Ending> ending;
  ending_ = ending.get_future();
  thread_ = std::thread([&worker, ending = std::move(ending)]() mutable {
    try {
      worker.run();
    } catch (...) {
      exit_for_dead_thread(worker.options().name);
    }
    const bool can_exit = !worker.context().scheduler().has_stranded_tasks();
    ending.set_value({worker.read_counters(), can_exit});
    if (!can_exit) TimeSlice::sleep_for_ever();
  });
}

// All are watched over the same period, so that the stop takes no longer for many that are held.
bool WorkerThread::join_all(std::span<WorkerThread> threads,
                            std::chrono::steady_clock::time_point deadline) {
  constexpr std::chrono::milliseconds kLongestTask{750};
  const auto is_running = [](const WorkerThread& each) { return each.thread_.joinable(); };
  for (auto until = deadline - kLongestTask; std::ranges::any_of(threads, is_running);
       until = std::chrono::steady_clock::now() + kLongestTask) {
    for (WorkerThread& each : threads) {
      if (is_running(each)) each.ending_.wait_until(until);
    }
    for (WorkerThread& each : threads) {
      if (is_running(each)) each.join_or_leave_if_held();
    }
  }
  return std::ranges::all_of(threads, &WorkerThread::has_exited_);
}

void WorkerThread::join_or_leave_if_held() {
  if (ending_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    const Ending ending = ending_.get();
    last_counters_ = ending.counters;
    has_exited_ = ending.can_exit;
    return has_exited_ ? thread_.join() : thread_.detach();
  }
  TimeSlice& slice = worker_.context().scheduler().slice();
  const std::uint64_t before = std::exchange(progress_, slice.progress());
  if (progress_ == 0 || progress_ != before) return;
  slice.abandon();
  worker_.mailbox()->abandon();
  log::warn(fmt::format("node {} stops without thread {}, whose actor has not returned",
                        worker_.options().name, worker_.index()));
  thread_.detach();
}

}  // namespace troupe::detail
