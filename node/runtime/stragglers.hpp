#pragma once

#include <deque>

#include "runtime/session_table.hpp"

namespace troupe::detail {

/// Failed sessions whose roles on this thread have not all ended. A role that is held up, as in
/// blocking work, delays the outcome only for a moment, and ends in its own time.
class Stragglers {
 public:
  Stragglers(ThreadContext& context, SessionTable& sessions)
      : context_(context), sessions_(sessions) {}

  void add(const SessionId& session);

 private:
  struct Entry {
    TimePoint due;
    SessionId session;
  };

  void check_later();
  void on_due();
  void check();

  ThreadContext& context_;
  SessionTable& sessions_;
  std::deque<Entry> entries_;
  bool will_check_ = false;
};

}  // namespace troupe::detail
