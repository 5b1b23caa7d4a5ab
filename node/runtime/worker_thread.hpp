#pragma once

#include <future>
#include <span>
#include <thread>
#include <troupe/node.hpp>

namespace troupe::detail {

class Worker;

/// The thread that runs one worker.
class WorkerThread {
 public:
  explicit WorkerThread(Worker& worker);

  /// Waits for the workers to end. From the deadline on, one that a single call of a user's code
  /// keeps from doing so is left behind. Returns false if a thread lives on, so that its worker may
  /// never be destroyed.
  static bool join_all(std::span<WorkerThread> threads,
                       std::chrono::steady_clock::time_point deadline);
  /// After `join_all`. All zero for a worker that was left in the middle of a task.
  [[nodiscard]] const NodeCounters& last_counters() const { return last_counters_; }

 private:
  struct Ending {
    NodeCounters counters;
    bool can_exit;
  };

  /// It is held if it has made no progress since the last call.
  void join_or_leave_if_held();

  Worker& worker_;
  std::future<Ending> ending_;
  NodeCounters last_counters_;
  std::uint64_t progress_ = 0;
  bool has_exited_ = false;
  std::thread thread_;
};

}  // namespace troupe::detail
