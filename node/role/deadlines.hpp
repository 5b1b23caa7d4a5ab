#pragma once

#include <list>

#include "role/thread_context.hpp"

namespace troupe::detail {

/// The timers of one role's `within`s.
class Deadlines {
 public:
  /// After a step, or with none at the start. `on_due` is called from a timer.
  void update(ThreadContext& context, const protocols::Monitor& monitor,
              const protocols::Edge* taken, const std::function<void()>& on_due);
  /// An edge whose time has run out since it was last asked for, or null.
  const protocols::Edge* take_due() { return due_ > 0 ? take_first_due() : nullptr; }
  [[nodiscard]] bool empty() const { return deadlines_.empty(); }
  void cancel_all(Timers& timers);

 private:
  struct Deadline {
    const protocols::Edge* edge;
    TimerId timer;
    bool is_due = false;
  };

  const protocols::Edge* take_first_due();

  std::list<Deadline> deadlines_;
  std::size_t due_ = 0;
};

}  // namespace troupe::detail
