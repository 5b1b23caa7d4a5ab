#include "scheduler/blocking_pool.hpp"

#include <system_error>
#include <troupe/error.hpp>

namespace troupe::detail {

BlockingPool::~BlockingPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

BlockingPool::Ticket BlockingPool::submit(std::function<void()> job) {
  const std::lock_guard lock(mutex_);
  try {
    if (jobs_.size() >= idle_threads_ && threads_.size() < kMostThreads) {
      threads_.emplace_back([this] { serve(); });
    }
  } catch (const std::system_error& error) {
    if (threads_.empty()) {
      throw Error(std::string("cannot start a thread for blocking work: ") + error.what());
    }
  }
  jobs_.emplace(++last_ticket_, std::move(job));
  changed_.notify_one();
  return last_ticket_;
}

bool BlockingPool::withdraw(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  return jobs_.erase(ticket) > 0;
}

void BlockingPool::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    ++idle_threads_;
    changed_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    --idle_threads_;
    if (jobs_.empty()) return;
    const std::function<void()> job = std::move(jobs_.extract(jobs_.begin()).mapped());
    lock.unlock();
    job();
    lock.lock();
  }
}

}  // namespace troupe::detail
