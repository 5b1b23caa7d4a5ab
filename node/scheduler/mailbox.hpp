#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <troupe/detail/wakeup.hpp>
#include <vector>

namespace troupe::detail {

/// The one way into a scheduler thread from other threads.
class Mailbox {
 public:
  using Action = std::function<void()>;

  /// Never blocks, so a scheduler thread may call it; credit bounds what such threads post. Returns
  /// false once the mailbox is closed.
  bool post(Action action);
  /// For the program's own threads, which wait here while the scheduler is far behind.
  bool post_when_room(Action action);

  /// For traffic, which may be held back while the owner is swamped. Orders such as a stop never
  /// are.
  bool post_traffic(Action action);

  /// For an owner that will never look again: refuses further posts, and drops those that wait.
  void abandon();
  /// For those who count on the owner: `tell_if_abandoned` runs the action. Returns a number for
  /// `unsubscribe`, or 0 if the mailbox is abandoned already.
  std::uint64_t subscribe_to_abandonment(Action action);
  void unsubscribe(std::uint64_t number);
  void tell_if_abandoned();

  /// The rest is for the owning thread.
  void run_posted(bool holds_traffic);
  [[nodiscard]] bool has_held() const { return !held_.empty(); }
  [[nodiscard]] bool has_posted() const { return has_posted_; }
  /// Spins for a moment if something was posted since the last call, as more may be about to be.
  void linger();
  /// Returns false if there is work already. Otherwise the next post makes `descriptor` readable.
  bool prepare_to_sleep();
  void woke(bool by_descriptor);
  [[nodiscard]] int descriptor() const { return wakeup_.descriptor(); }
  /// Refuses further posts, and runs those that came in time.
  void close();

 private:
  struct Entry {
    Action action;
    bool is_traffic;
  };

  bool push(std::unique_lock<std::mutex> lock, Entry entry);

  std::mutex mutex_;
  std::condition_variable room_;
  std::vector<Entry> posted_;
  std::vector<Action> held_;
  std::map<std::uint64_t, Action> subscribers_;
  std::uint64_t last_subscriber_ = 0;
  std::atomic<bool> has_posted_{false};
  std::atomic<bool> sleeping_{false};
  bool is_abandoned_ = false;
  bool closed_ = false;
  bool was_active_ = false;
  Wakeup wakeup_;
};

}  // namespace troupe::detail
