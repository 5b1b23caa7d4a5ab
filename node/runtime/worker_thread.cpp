#include "runtime/worker_thread.hpp"

#include <fmt/core.h>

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

bool WorkerThread::join(std::chrono::steady_clock::time_point deadline) {
  constexpr std::chrono::milliseconds kLongestTask{750};
  TimeSlice& slice = worker_.context().scheduler().slice();
  ending_.wait_until(deadline - kLongestTask);
  std::uint64_t progress = slice.progress();
  while (ending_.wait_for(kLongestTask) != std::future_status::ready) {
    const std::uint64_t before = std::exchange(progress, slice.progress());
    if (progress == 0 || progress != before) continue;
    slice.abandon();
    log::warn(fmt::format("node {} stops without thread {}, whose actor has not returned",
                          worker_.options().name, worker_.index()));
    detach();
    return false;
  }
  const Ending ending = ending_.get();
  last_counters_ = ending.counters;
  ending.can_exit ? thread_.join() : detach();
  return ending.can_exit;
}

void WorkerThread::detach() {
  if (thread_.joinable()) thread_.detach();
}

}  // namespace troupe::detail
