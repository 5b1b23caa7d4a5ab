#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

namespace troupe::detail {

/// Threads for work that blocks, started as they are needed. Each queued job has a fiber waiting
/// for it, so the limit on fibers bounds the queue.
class BlockingPool {
 public:
  static constexpr std::size_t kMostThreads = 32;
  using Ticket = std::uint64_t;

  ~BlockingPool();
  /// The job may not throw. Throws Error if there is no thread and none can be started.
  Ticket submit(std::function<void()> job);
  /// Drops the job and returns true, unless it has begun.
  bool withdraw(Ticket ticket);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<Ticket, std::function<void()>> jobs_;
  Ticket last_ticket_ = 0;
  std::vector<std::thread> threads_;
  std::size_t idle_threads_ = 0;
  bool stopping_ = false;
};

}  // namespace troupe::detail
