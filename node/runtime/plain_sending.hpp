#pragma once

#include "actor/actor_cell.hpp"

namespace troupe::detail {

class Worker;

/// Suspends the sender, if it may wait, while the receiving side is far behind. The sender is null
/// for a thread of the program's own. Throws Error for a message or an address that cannot be sent.
void send_plain(Worker& worker, const ActorCell* sender, const ActorRef& to, std::string_view label,
                std::string_view payload);

}  // namespace troupe::detail
