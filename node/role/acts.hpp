#pragma once

#include "role/role_state.hpp"

/// What a role's code can do besides sending and reading.
namespace troupe::detail {

[[noreturn]] void refuse_ended_role();

/// The role behind a `Role` object. Throws Error if the object has outlived it.
inline RoleState& role_behind(RoleState* state) {
  if (state == nullptr) refuse_ended_role();
  return *state;
}

/// The same for whatever changes the role, which only its own code may do.
inline RoleState& caller(RoleState* state) {
  role_behind(state).check_caller();
  return *state;
}

/// The slot of `B` or `W[3]`, or of a member by its numbers. Both throw ViolationError for none.
Slot slot_named(const RoleState& role, std::string_view name);
Slot slot_of_member(const RoleState& role, protocols::RoleId group, std::int64_t member);
/// Throws Error for an introduced role that is not on this thread.
ActorRef actor_of(const RoleState& role, Slot slot);

/// The edge of a disconnect, an introduction or a call. Throws ViolationError if it is out of turn.
const Edge& edge_for_act(RoleState& role, ActionKind kind, Slot peer, std::string_view label = {});
void disconnect(RoleState& role, Slot from);
void sleep(RoleState& role, Duration duration);
void close(RoleState& role);
void cancel(RoleState& role, std::string_view reason);

}  // namespace troupe::detail
