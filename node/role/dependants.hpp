#pragma once

#include <stop_token>
#include <troupe/failure.hpp>
#include <utility>
#include <vector>

namespace troupe::detail {

/// What one role has begun that is to end with its session: child sessions, and blocking work.
class Dependants {
 public:
  void add_child(const SessionId& child) { children_.push_back(child); }
  void remove_child(const SessionId& child) { std::erase(children_, child); }
  [[nodiscard]] const std::vector<SessionId>& children() const { return children_; }
  std::vector<SessionId> take_children() { return std::exchange(children_, {}); }

  std::stop_token work_token() {
    if (!work_.stop_possible()) work_ = std::stop_source();
    return work_.get_token();
  }
  /// Work that the role begins later, to clear up after the failure, is not asked to stop.
  void stop_work() { std::exchange(work_, std::stop_source(std::nostopstate)).request_stop(); }

 private:
  std::vector<SessionId> children_;
  std::stop_source work_{std::nostopstate};
};

}  // namespace troupe::detail
