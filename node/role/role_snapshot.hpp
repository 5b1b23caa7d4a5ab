#pragma once

#include <troupe/clock.hpp>
#include <troupe/detail/monitor.hpp>

#include "wire/records.hpp"

namespace troupe::detail {

/// Where one role stands, for those who look into a node. The machine lasts as long as the session.
struct RoleSnapshot {
  RoleAddress address;
  std::uint64_t actor = 0;
  std::string actor_type;
  const protocols::Machine* machine = nullptr;
  std::vector<const protocols::Edge*> allowed;
  std::vector<SessionId> children;
  TimePoint last_step_at;
  bool is_direct = false;
  bool is_scheduled = false;
  bool is_in_call = false;
  /// In `receive` or `sleep`, rather than in a wait that is its actor's.
  bool waits_as_role = false;
  bool awaits_credit = false;
  bool has_readable = false;
  bool defers_always = false;
  /// One of its actor's, or a `within` of its own.
  bool has_timer = false;
};

}  // namespace troupe::detail
