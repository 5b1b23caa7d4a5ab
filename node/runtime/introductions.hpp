#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

class Worker;

/// Brings a new incarnation of an introduced role into the session, on its introducer's thread.
ActorRef introduce(Worker& worker, RoleState& introducer, const Player& player);

}  // namespace troupe::detail
