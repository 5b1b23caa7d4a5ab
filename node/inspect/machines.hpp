#pragma once

#include "session/session_state.hpp"

namespace troupe::detail {

/// The machine of each of the session's first few roles on this thread, with its current states.
Value::List machines_of(const SessionState& session);

}  // namespace troupe::detail
