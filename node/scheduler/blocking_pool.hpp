#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace troupe::detail {

/// Threads for work that blocks, started as they are needed. Each queued job has a fiber waiting
/// for it, so the limit on fibers bounds the queue.
class BlockingPool {
 public:
  static constexpr std::size_t kMostThreads = 32;

  ~BlockingPool();
  void submit(std::function<void()> job);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::thread> threads_;
  std::size_t idle_threads_ = 0;
  bool stopping_ = false;
};

}  // namespace troupe::detail
