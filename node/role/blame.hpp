#pragma once

#include "role/role_state.hpp"

/// Turns what a monitor saw into a report that names the role at fault. All of it is off the hot
/// path.
namespace troupe::detail {

/// `what` reads on from the role's name.
Violation blame_self(const RoleState& role, Violation::Kind kind, const std::string& what);
Violation blame_for_send(const RoleState& role, Slot to, std::string_view label);
Violation blame_for_arrival(const RoleState& role, RoleAddress from, const Parcel& parcel);
Violation blame_for_late_arrival(const LocalSession& session, RoleAddress from, Slot to,
                                 const Parcel& parcel);
/// The culprit is the role itself for a send, and the sender for a receive.
Violation blame_for_payload(const RoleState& role, RoleAddress culprit, const Edge& edge,
                            const std::string& fault);
/// `instead` is the legal message that stands in the way, if there is one.
Violation blame_for_receive(const RoleState& role, const Wanted& wanted, const Edge* instead);
Violation blame_for_timeout(const RoleState& role, const Edge& edge);

/// Both announce a violation of the role's own. `refuse` then throws it, and `object_to` does when
/// monitors enforce.
[[noreturn]] void refuse(const RoleState& role, const Violation& violation);
void object_to(const RoleState& role, const Violation& violation);

/// Fails the session whatever the monitor's mode, since its other roles would wait for ever.
void fail_for_early_end(const RoleState& role, const std::string& what);
void fail_for_flood(const RoleState& role, Slot sender);

}  // namespace troupe::detail
