#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

class SessionWatch;

/// Who wants to hear of a session that this thread has created: a handle, or a role that called it.
struct Origin {
  std::weak_ptr<SessionWatch> watch{};
  Ref<RoleState> caller{};
  std::uint32_t call_site = kNone;
};

}  // namespace troupe::detail
