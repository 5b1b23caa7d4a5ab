#pragma once

#include <future>
#include <thread>
#include <troupe/node.hpp>

namespace troupe::detail {

class Worker;

/// The thread that runs one worker.
class WorkerThread {
 public:
  explicit WorkerThread(Worker& worker);

  /// Waits for the worker to end. From the deadline on, one that a single task keeps from doing so
  /// is left behind. Returns false if the thread lives on, so that the worker may never be
  /// destroyed.
  bool join(std::chrono::steady_clock::time_point deadline);
  /// After `join`. All zero for a worker that was left in the middle of a task.
  [[nodiscard]] const NodeCounters& last_counters() const { return last_counters_; }
  /// For a worker that has been told to stop, and that nobody can wait for.
  void detach();

 private:
  struct Ending {
    NodeCounters counters;
    bool can_exit;
  };

  Worker& worker_;
  std::future<Ending> ending_;
  NodeCounters last_counters_;
  std::thread thread_;
};

}  // namespace troupe::detail
