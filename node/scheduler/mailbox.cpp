#include "scheduler/mailbox.hpp"

#include <chrono>
#include <utility>

namespace troupe::detail {
namespace {

constexpr std::size_t kMostPostedFromOutside = 1024;
constexpr std::chrono::microseconds kLongestSpin{50};

}  // namespace

bool Mailbox::push(std::unique_lock<std::mutex> lock, Entry entry) {
  if (closed_) return false;
  posted_.push_back(std::move(entry));
  has_posted_ = true;
  lock.unlock();
  if (sleeping_.exchange(false)) wakeup_.signal();
  return true;
}

bool Mailbox::post(Action action) {
  return push(std::unique_lock(mutex_), {std::move(action), false});
}

bool Mailbox::post_when_room(Action action) {
  std::unique_lock lock(mutex_);
  room_.wait(lock, [&] { return posted_.size() < kMostPostedFromOutside; });
  return push(std::move(lock), {std::move(action), false});
}

bool Mailbox::post_traffic(Action action) {
  return push(std::unique_lock(mutex_), {std::move(action), true});
}

void Mailbox::abandon() {
  std::vector<Entry> dropped;
  const std::lock_guard lock(mutex_);
  is_abandoned_ = closed_ = true;
  dropped.swap(posted_);
  room_.notify_all();
}

std::uint64_t Mailbox::subscribe_to_abandonment(Action action) {
  const std::lock_guard lock(mutex_);
  if (is_abandoned_) return 0;
  subscribers_.emplace(++last_subscriber_, std::move(action));
  return last_subscriber_;
}

void Mailbox::unsubscribe(std::uint64_t number) {
  const std::lock_guard lock(mutex_);
  subscribers_.erase(number);
}

void Mailbox::tell_if_abandoned() {
  std::unique_lock lock(mutex_);
  if (!is_abandoned_) return;
  const auto subscribers = std::exchange(subscribers_, {});
  lock.unlock();
  for (const auto& [number, action] : subscribers) action();
}

void Mailbox::run_posted(bool holds_traffic) {
  if (!holds_traffic && !held_.empty()) {
    for (const Action& action : std::exchange(held_, {})) action();
  }
  if (!has_posted_) return;
  was_active_ = true;
  std::vector<Entry> entries;
  {
    const std::lock_guard lock(mutex_);
    entries.swap(posted_);
    has_posted_ = false;
  }
  room_.notify_all();
  for (auto& [action, is_traffic] : entries) {
    is_traffic&& holds_traffic ? held_.push_back(std::move(action)) : action();
  }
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
  run_posted(false);
}

}  // namespace troupe::detail
