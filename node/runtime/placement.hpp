#pragma once

#include "net/peer.hpp"
#include "role/local_session.hpp"

namespace troupe::detail {

class Worker;

/// The thread to invite for a slot, or null to leave the choice to the bus. Throws Error for a type
/// or an address that cannot be right.
Peer* place(Worker& worker, const LocalSession& session, const Plan& plan, Slot slot);

}  // namespace troupe::detail
