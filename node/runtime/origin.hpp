#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

class SessionWatch;

/// Whom a call was about. The caller may be dealing with other incarnations by the time it returns.
struct CallParties {
  std::vector<std::uint32_t> incarnations;  ///< As `CallSite::players`.
  KnownIncarnations known;
};

/// Who wants to hear of a session that this thread has created: a handle, or a role that called it.
struct Origin {
  std::weak_ptr<SessionWatch> watch{};
  Ref<RoleState> caller{};
  std::uint32_t call_site = kNone;
  /// Null unless the caller's protocol introduces roles.
  std::unique_ptr<const CallParties> parties{};
};

}  // namespace troupe::detail
