#include "scheduler/mailbox.hpp"

#include <chrono>
#include <utility>

namespace troupe::detail {
namespace {

constexpr std::size_t kMostPostedFromOutside = 1024;
constexpr std::chrono::microseconds kLongestSpin{50};

}  // namespace

bool Mailbox::push(std::unique_lock<std::mutex> lock, Action action) {
  if (closed_) return false;
  posted_.push_back(std::move(action));
  has_posted_ = true;
  lock.unlock();
  if (sleeping_.exchange(false)) wakeup_.signal();
  return true;
}

bool Mailbox::post(Action action) { return push(std::unique_lock(mutex_), std::move(action)); }

bool Mailbox::post_when_room(Action action) {
  std::unique_lock lock(mutex_);
  room_.wait(lock, [&] { return posted_.size() < kMostPostedFromOutside; });
  return push(std::move(lock), std::move(action));
}

void Mailbox::run_posted() {
  if (!has_posted_) return;
  was_active_ = true;
  std::vector<Action> actions;
  {
    const std::lock_guard lock(mutex_);
    actions.swap(posted_);
    has_posted_ = false;
  }
  room_.notify_all();
  for (const Action& action : actions) action();
}

// Threads that talk to each other would otherwise spend most of their time waking each other.
void Mailbox::linger() {
  if (!std::exchange(was_active_, false)) return;
  const auto until = std::chrono::steady_clock::now() + kLongestSpin;
  while (!has_posted_ && std::chrono::steady_clock::now() < until) {
  }
}

bool Mailbox::prepare_to_sleep() {
  sleeping_ = true;
  if (!has_posted_) return true;
  sleeping_ = false;
  return false;
}

void Mailbox::woke(bool by_descriptor) {
  sleeping_ = false;
  if (by_descriptor) wakeup_.clear();
}

void Mailbox::close() {
  {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }
  run_posted();
}

}  // namespace troupe::detail
