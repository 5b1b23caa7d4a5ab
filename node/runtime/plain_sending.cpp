#include "runtime/plain_sending.hpp"

#include "runtime/worker.hpp"

namespace troupe::detail {

void send_plain(Worker& worker, const ActorCell* sender, const ActorRef& to, std::string_view label,
                std::string_view payload) {
  if (!to) throw Error("cannot send to an empty ActorRef");
  check_message(label, payload.size());
  const Ref<Peer> peer = &worker.peers().at(to.address);
  // Queued before any wait, so that two turns of one actor cannot overtake each other.
  worker.dispatcher().tell(
      *peer, PlainRecord{to.id,
                         sender != nullptr ? sender->id() : 0,
                         sender != nullptr ? std::string_view(sender->type_name()) : "",
                         label,
                         {payload}});
  if (!peer->is_self()) peer->hurry();
  Scheduler& scheduler = worker.context().scheduler();
  if (!scheduler.can_wait()) return;
  if (peer->is_self()) {
    if (!worker.plain_inbox().is_swamped()) return;
    // An actor may be the one that has to read them, so it only lets others have a turn.
    scheduler.yield();
    while (sender == nullptr && worker.plain_inbox().is_swamped()) worker.waiting_room().wait();
  }
  // With no credit to bound them, plain messages wait for all that a route holds.
  while (peer->is_congested(SIZE_MAX)) worker.waiting_room().wait();
}

}  // namespace troupe::detail
