#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

/// A message that the monitor has passed and stepped over.
struct Incoming {
  ParcelPtr parcel;
  const Edge* edge = nullptr;
  /// For a typed role, whose parcel then holds a value of this type.
  const Inbound* inbound = nullptr;
};

/// The one way to read, in either style. It checks the next message, returns its credit and takes
/// the step; wrong ones go to the actor's hook. Returns false if none can be read now.
bool read_next(RoleState& role, const Wanted& wanted, Incoming& incoming);
/// For a role in direct style: waits until `read_next` has a message.
Incoming receive(RoleState& role, const Wanted& wanted);
void hand_to_handler(RoleState& role, Incoming& incoming);
Message to_message(RoleState& role, Incoming& incoming);
/// For a role that has finished or whose session is closed: objects to what no close excuses.
void read_left_overs(RoleState& role);

}  // namespace troupe::detail
