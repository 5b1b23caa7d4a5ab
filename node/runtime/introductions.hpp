#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

class Worker;

/// Brings a new incarnation of an introduced role into the session, on its introducer's thread.
ActorRef introduce(Worker& worker, RoleState& introducer, const Player& player);

/// Casts the player as the actor that has this role in a session.
void cast_as(Player& player, const LocalSession& session, RoleAddress role);
/// The actor on this thread that an invitation is for, or null.
ActorCell* invited_actor(Worker& worker, const InviteRecord& invite);

}  // namespace troupe::detail
