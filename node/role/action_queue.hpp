#pragma once

#include <algorithm>
#include <functional>
#include <list>
#include <troupe/role.hpp>

namespace troupe::detail {

/// What `become` has asked one role to do.
class ActionQueue {
 public:
  static constexpr std::size_t kMostActions = std::size_t{1} << 20U;
  using Action = std::function<void(Role&)>;

  void push(Action action, bool when_ready) {
    entries_.push_back({std::move(action), when_ready});
    eager_ += when_ready ? 0 : 1;
  }
  /// The oldest that may run, or an empty one. `is_ready` is whether the role may send.
  Action pop(bool is_ready) {
    if (entries_.empty() || (!is_ready && eager_ == 0)) return {};
    const auto entry = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& each) {
      return is_ready || !each.when_ready;
    });
    Action action = std::move(entry->action);
    eager_ -= entry->when_ready ? 0 : 1;
    entries_.erase(entry);
    return action;
  }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  void clear() {
    eager_ = 0;
    std::list<Entry>().swap(entries_);
  }

 private:
  struct Entry {
    Action action;
    bool when_ready;
  };

  std::list<Entry> entries_;
  std::size_t eager_ = 0;
};

}  // namespace troupe::detail
