// The part of SessionState that carries messages and credit to the right role.

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>

#include "session/blame.hpp"
#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

std::uint32_t SessionState::lineage_of(Slot slot) const {
  if (lineages.empty()) return kNone;
  return instance->outline().roles[instance->slots()[slot].role].introduced_bit;
}

const std::string& SessionState::node_name(Slot slot) const {
  return places[slot].peer != nullptr ? places[slot].peer->node_name : worker.options.name;
}

ActorRef SessionState::actor_at(Slot slot) const {
  const Place& place = places[slot];
  return {place.peer != nullptr ? place.peer->address : worker.transport.address(), place.actor,
          place.actor_type};
}

RoleState* SessionState::role_at(RoleAddress address) const {
  if (address.incarnation == 0) return places[address.slot].role.get();
  const std::uint32_t lineage = lineage_of(address.slot);
  if (lineage == kNone) return nullptr;
  const auto found = lineages[lineage].living.find(address.incarnation);
  return found != lineages[lineage].living.end() ? found->second.get() : nullptr;
}

std::vector<Ref<RoleState>> SessionState::local_roles() const {
  std::vector<Ref<RoleState>> roles;
  for (const Place& place : places) {
    if (place.role) roles.push_back(place.role);
  }
  for (const Lineage& lineage : lineages) {
    for (const auto& [incarnation, role] : lineage.living) roles.push_back(role);
  }
  return roles;
}

// The bus stamps the sender, so nobody can act as a role that was granted to another.
void SessionState::check_holder(Slot slot, const Peer& peer) const {
  if (slot >= places.size() || places[slot].peer != &peer) {
    throw Error("it acted as a role that it does not hold");
  }
}

void SessionState::receive(const MessageRecord& record, Peer& from) {
  if (phase >= SessionPhase::failing) return;
  check_holder(record.from.slot, from);
  if (record.to.slot >= places.size() || places[record.to.slot].peer != nullptr) {
    throw Error("it sent to a role that is not here");
  }
  const bool introduced = lineage_of(record.from.slot) != kNone;
  if (introduced != (record.from.incarnation != 0)) throw Error("its incarnation is wrong");
  if (record.known != nullptr && record.known->size() > lineages.size()) {
    throw Error("it counts more introduced roles than there are");
  }
  if (record.payload.size() > limits::kPayloadBytes) throw Error("a payload is past the limit");
  send(record, instance->outline().find_label(record.label));
  if (from.held_bytes >> 20U >= worker.options.max_held_mib_per_peer) {
    fail({Failure::Cause::limit, slot_name(record.from.slot),
          fmt::format("node {} holds {} MiB of unread messages from node {} "
                      "(--max-held-mib-per-peer)",
                      worker.options.name, from.held_bytes >> 20U, from.node_name),
          std::nullopt});
  }
}

[[gnu::noinline]] void SessionState::send(const MessageRecord& record, protocols::LabelId label) {
  if (Peer* const peer = places[record.to.slot].peer) {
    if (peer->lost) [[unlikely]] {
      return fail_for_loss(places[record.to.slot].party,
                           fmt::format("has gone, and {} sent to it", slot_name(record.from.slot)));
    }
    worker.tell(*peer, record);
    return worker.transport.hurry(*peer);
  }
  ParcelPtr parcel = Parcel::of_bytes(record, label);
  if (record.known != nullptr) parcel->known = std::make_unique<KnownIncarnations>(*record.known);
  deliver(record.from, record.to, std::move(parcel));
}

void SessionState::deliver(RoleAddress from, RoleAddress to, ParcelPtr parcel) {
  RoleState* const role = role_at(to);
  if (role == nullptr) return deliver_to_absent(from, to, std::move(parcel));
  role->arrive(from, places[from.slot].peer, std::move(parcel));
}

bool SessionState::is_foreign(Slot from, Slot to, const Parcel& parcel) const {
  const protocols::Outline& outline = instance->outline();
  const auto reads_it = [&](const protocols::Interaction& act) {
    return (act.kind == ActionKind::receive || act.kind == ActionKind::accept) &&
           act.role == instance->slots()[to].role && act.peer == instance->slots()[from].role &&
           outline.signatures[act.signature].label == parcel.label;
  };
  return parcel.kind == RecordKind::message && std::ranges::none_of(outline.interactions, reads_it);
}

[[gnu::noinline]] void SessionState::deliver_to_absent(RoleAddress from, RoleAddress to,
                                                       ParcelPtr parcel) {
  const std::uint32_t bit = lineage_of(to.slot);
  if (bit != kNone && to.incarnation > lineages[bit].newest) {
    Lineage& lineage = lineages[bit];
    lineage.unborn_bytes += parcel->cost;
    if (Peer* const peer = places[from.slot].peer) peer->held_bytes += parcel->cost;
    lineage.unborn[to.incarnation].emplace_back(from, std::move(parcel));
    if (lineage.unborn_bytes <= kCreditOverdraft) return;
    return fail({Failure::Cause::limit, slot_name(from.slot),
                 fmt::format("{} has run too far ahead of the introductions of {}",
                             slot_name(from.slot), slot_name(to.slot)),
                 std::nullopt});
  }
  if (was_closed && !is_foreign(from.slot, to.slot, *parcel)) {
    ++worker.counters.dropped_at_close;
    return;
  }
  const Violation violation = blame_for_late_arrival(*this, from, to.slot, *parcel);
  announce(worker, violation);
  if (worker.options.monitor == MonitorMode::enforce) fail(violation);
}

void SessionState::release_unborn(Lineage& lineage, RoleAddress from, const Parcel& parcel) {
  lineage.unborn_bytes -= parcel.cost;
  if (Peer* const peer = places[from.slot].peer) peer->held_bytes -= parcel.cost;
}

[[gnu::noinline]] void SessionState::return_credit(RoleAddress reader, RoleAddress sender,
                                                   std::uint32_t amount) {
  if (Peer* const peer = places[sender.slot].peer) {
    worker.tell(*peer, CreditRecord{id, reader, sender, amount});
    worker.transport.hurry(*peer);
  } else if (RoleState* const role = role_at(sender)) {
    role->add_credit(reader, amount);
  }
}

void SessionState::receive(const CreditRecord& record, Peer& from) {
  check_holder(record.reader.slot, from);
  if (record.sender.slot >= places.size()) throw Error("it credited a role that does not exist");
  if (RoleState* const role = role_at(record.sender))
    role->add_credit(record.reader, record.amount);
}

void SessionState::introduce(Slot slot, RoleState& role) {
  Lineage& lineage = lineages[lineage_of(slot)];
  lineage.newest = role.address.incarnation;
  lineage.living.emplace(lineage.newest, &role);
  ++living_roles_;
  role_became_active();
  role.begin();
  if (auto held = lineage.unborn.extract(lineage.newest)) {
    for (auto& [from, parcel] : held.mapped()) {
      release_unborn(lineage, from, *parcel);
      deliver(from, role.address, std::move(parcel));
    }
  }
}

// A role that waits for "the next" incarnation must learn which ones will never write to it.
void SessionState::retire(RoleAddress address) {
  Lineage& lineage = lineages[lineage_of(address.slot)];
  lineage.living.erase(address.incarnation);
  const std::uint32_t below =
      lineage.living.empty() ? lineage.newest + 1 : lineage.living.begin()->first;
  if (below == lineage.retired_below || phase >= SessionPhase::failing) return;
  lineage.retired_below = below;
  for (const Party& party : parties) {
    if (party.has_roles && party.peer.get() != nullptr) {
      worker.tell(*party.peer.get(), RetiredRecord{id, address.slot, below});
    }
  }
  reconsider(address.slot);
}

void SessionState::receive(const RetiredRecord& record, Peer& from) {
  check_holder(record.slot, from);
  if (lineage_of(record.slot) == kNone) throw Error("it retired a declared role");
  lineages[lineage_of(record.slot)].retired_below = record.below;
  reconsider(record.slot);
}

void SessionState::reconsider(Slot slot) {
  for (const Place& place : places) {
    if (place.role) place.role->reconsider(slot);
  }
  // With one introduced role, its incarnations have no dealings with each other.
  if (lineages.size() == 1) return;
  for (const Lineage& lineage : lineages) {
    for (const auto& [incarnation, role] : lineage.living) role->reconsider(slot);
  }
}

}  // namespace troupe::detail
