#include "runtime/placement.hpp"

#include "runtime/node_core.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

// An embedded node knows every actor type, so it places roles itself: single ones beside their
// creator, where a message needs no encoding and wakes no thread, and groups in runs over all
// threads. A child session's role that is cast by type goes to any thread, as on a bus it goes to
// any node.
Peer* place(Worker& worker, const LocalSession& session, const Plan& plan, Slot slot) {
  PeerTable& peers = worker.peers();
  if (const ActorRef* const actor = plan.actor_at(slot)) return &peers.at(actor->address);
  const Player* const player = plan.player_at(slot);
  const bool is_here = player != nullptr && player->is_here;
  if (!is_here && !worker.node().is_embedded()) return nullptr;

  const protocols::Instance& instance = session.instance();
  const protocols::RoleId role = instance.slots()[slot].role;
  const bool is_by_type = player != nullptr && !player->type.empty();
  const HostedType* const type = is_by_type ? &worker.types().named(player->type)
                                            : worker.types().sole_player(plan.protocol(), role);
  if (type != nullptr && type->is_one_per_node()) return &peers.thread(0);
  if (is_here) return &peers.self();
  if (type == nullptr) return nullptr;
  const std::size_t threads = worker.options().threads;
  const std::size_t run =
      (slot - instance.first_slot(role)) * threads / instance.member_count(role);
  const std::size_t offset = session.is_child() && is_by_type ? session.id().low % threads : 0;
  return &peers.thread((worker.index() + run + offset) % threads);
}

}  // namespace troupe::detail
