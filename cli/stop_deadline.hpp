#pragma once

#include <chrono>
#include <thread>
#include <troupe/detail/wakeup.hpp>

namespace troupe::cli {

/// Ends the process if this still lives a while after SIGINT or SIGTERM. It is for work that may
/// never come back to look at the signal, such as a print to a full pipe.
class StopDeadline {
 public:
  /// `allowed` is the time that an orderly stop may take. A fixed grace comes on top.
  explicit StopDeadline(std::chrono::milliseconds allowed);
  StopDeadline(const StopDeadline&) = delete;
  StopDeadline& operator=(const StopDeadline&) = delete;
  ~StopDeadline();

 private:
  void watch(int stop_descriptor, std::chrono::milliseconds allowed) const;
  [[nodiscard]] bool ends_within(std::chrono::milliseconds time) const;

  detail::Wakeup ended_;
  std::thread thread_;
};

}  // namespace troupe::cli
