#pragma once

#include <condition_variable>
#include <mutex>
#include <troupe/bus.hpp>
#include <troupe/detail/wakeup.hpp>

namespace troupe::bus {

/// Where other threads ask the broker's thread for a report, so that its counters need no locks.
class ReportDesk {
 public:
  /// Readable while somebody waits.
  [[nodiscard]] int descriptor() const { return wakeup_.descriptor(); }

  /// Throws Error if no report comes in time.
  BusReport ask() {
    std::unique_lock lock(mutex_);
    const std::uint64_t before = answers_;
    wakeup_.signal();
    if (answered_.wait_for(lock, std::chrono::seconds(5), [&] { return answers_ != before; })) {
      return report_;
    }
    throw Error("the broker is starting, stopping or too busy to report");
  }

  void answer(BusReport report) {
    const std::lock_guard lock(mutex_);
    wakeup_.clear();
    report_ = std::move(report);
    ++answers_;
    answered_.notify_all();
  }

 private:
  detail::Wakeup wakeup_;
  std::mutex mutex_;
  std::condition_variable answered_;
  BusReport report_;
  std::uint64_t answers_ = 0;
};

}  // namespace troupe::bus
