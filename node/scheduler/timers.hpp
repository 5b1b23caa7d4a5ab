#pragma once

#include <functional>
#include <map>
#include <optional>
#include <troupe/actor.hpp>
#include <utility>

namespace troupe::detail {

/// One thread's timers. Their actions run outside any fiber, so they may not wait.
class Timers {
 public:
  /// What the next call of `at` will return.
  [[nodiscard]] TimerId next_id(TimePoint due) const { return {due, last_number_ + 1}; }
  TimerId at(TimePoint due, std::function<void()> action) {
    const TimerId id{due, ++last_number_};
    pending_.emplace(id, std::move(action));
    return id;
  }

  /// Harmless for a timer that has fired, or that was never set.
  void cancel(TimerId& id) {
    if (id.number != 0) pending_.extract(std::exchange(id, {}));
  }

  [[nodiscard]] std::optional<TimePoint> next_due() const {
    if (pending_.empty()) return std::nullopt;
    return pending_.begin()->first.due;
  }

  void fire(TimePoint now) {
    while (!pending_.empty() && pending_.begin()->first.due <= now) {
      pending_.extract(pending_.begin()).mapped()();
    }
  }

  [[nodiscard]] std::size_t size() const { return pending_.size(); }

  // One at a time, since dropping an action can cancel other timers.
  void clear() {
    while (!pending_.empty()) pending_.extract(pending_.begin());
  }

 private:
  std::map<TimerId, std::function<void()>> pending_;
  std::uint64_t last_number_ = 0;
};

}  // namespace troupe::detail
