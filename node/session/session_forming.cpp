// The part of SessionState that holds offers until the creator grants them.

#include <fmt/core.h>

#include <algorithm>

#include "session/role_state.hpp"
#include "session/session_watch.hpp"
#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

SessionState::SessionState(Worker& worker, SessionId id, Protocol protocol,
                           std::shared_ptr<const protocols::Instance> instance, Peer* creator)
    : worker(worker),
      id(id),
      protocol(std::move(protocol)),
      instance(std::move(instance)),
      parties(1),
      places(this->instance->slots().size()) {
  parties[0].peer = creator;
  if (creator != nullptr) {
    ++creator->sessions;
    creator->held_bytes += places.size() * sizeof(Place);
  }
  const auto& roles = this->instance->outline().roles;
  lineages = std::vector<Lineage>(std::count_if(
      roles.begin(), roles.end(), [](const auto& role) { return role.introducer != kNone; }));
}

SessionState::~SessionState() {
  take_early();
  for (Lineage& lineage : lineages) {
    for (const auto& [incarnation, held] : lineage.unborn) {
      for (const auto& [from, parcel] : held) release_unborn(lineage, from, *parcel);
    }
  }
  if (creator() == nullptr) return;
  --creator()->sessions;
  creator()->held_bytes -= places.size() * sizeof(Place);
}

// Two actor types may have the protocol from different files, such as two projections.
const protocols::Machine& SessionState::machine_for(const Protocol& version, Slot slot) {
  if (&version.outline() == &protocol.outline()) return instance->machine(slot);
  for (const auto& other : other_instances_) {
    if (&other->outline() == &version.outline()) return other->machine(slot);
  }
  return other_instances_.emplace_front(version.instance(instance->parameters()))->machine(slot);
}

bool SessionState::was_created_by(Peer* inviter, const InviteRecord& invite) const {
  return creator() == inviter && protocol.digest() == invite.digest &&
         instance->parameters() == invite.parameters;
}

bool SessionState::wants_offer(Slot slot, const HostedType& type) const {
  if (phase != SessionPhase::forming) return false;
  if (slot >= places.size()) return true;
  for (RoleState* offer = places[slot].role.get(); offer != nullptr;
       offer = offer->next_offer.get()) {
    if (&offer->actor->type == &type) return false;
  }
  return true;
}

bool SessionState::has_granted(Slot slot, std::uint64_t actor) const {
  return slot < places.size() && places[slot].actor == actor;
}

void SessionState::add_offer(Slot slot, ActorCell& actor, std::uint32_t binding,
                             std::string_view arguments) {
  const Ref<RoleState> role = new RoleState(*this, {slot, 0}, actor, binding, arguments);
  role->next_offer = std::exchange(places[slot].role, role);
  if (living_roles_++ == 0 && creator() != nullptr) worker.add_session(*this);
}

void SessionState::drop_offer(Slot slot, std::uint64_t actor) {
  if (phase != SessionPhase::forming || slot >= places.size()) return;
  for (Ref<RoleState>* link = &places[slot].role; *link; link = &(*link)->next_offer) {
    if ((*link)->actor->id != actor) continue;
    *link = Ref<RoleState>((*link)->next_offer);
    if (--living_roles_ == 0 && creator() != nullptr) vanish();
    return;
  }
}

// Another party may start, and send, before the start reaches this one. The start then shows
// whether that sender is a party at all.
void SessionState::hold_early(Peer& from, std::string_view record) {
  if (from.held_bytes >> 20U >= worker.options.max_held_mib_per_peer) {
    throw Error("it sent more ahead of a session's start than --max-held-mib-per-peer allows");
  }
  if (!early_) early_ = std::make_unique<std::vector<EarlyRecords>>();
  auto held = std::find_if(early_->begin(), early_->end(),
                           [&](const EarlyRecords& each) { return each.from.get() == &from; });
  if (held == early_->end()) held = early_->insert(held, {&from, {}});
  held->bytes += record;
  from.held_bytes += record.size();
}

std::vector<SessionState::EarlyRecords> SessionState::take_early() {
  if (!early_) return {};
  for (const EarlyRecords& held : *early_) held.from.get()->held_bytes -= held.bytes.size();
  return std::move(*std::exchange(early_, nullptr));
}

// What was held for a start that never came gets the answer that an unknown session gives.
void SessionState::vanish() {
  worker.remove_session(*this);
  for (const EarlyRecords& held : take_early()) worker.replay(*held.from.get(), held.bytes);
}

void SessionState::place_grants(const StartRecord& record) {
  const auto& slots = instance->slots();
  for (Slot slot = 0; slot < places.size(); ++slot) {
    Slot declared = slot;
    while (slots[declared].introducer != kNone) declared = slots[declared].introducer;
    const StartRecord::Grant& grant = record.grants[declared];
    Place& place = places[slot];
    place.party = grant.party;
    place.peer = parties[grant.party].peer.get();
    parties[grant.party].has_roles = true;
    if (declared != slot) continue;
    place.actor = grant.actor;
    place.actor_type = grant.type.substr(0, limits::kNameBytes);
    while (place.role && (place.peer != nullptr || place.role->actor->id != grant.actor)) {
      place.role = Ref<RoleState>(place.role->next_offer);
    }
    if (place.role) place.role->next_offer = nullptr;
  }
}

// A party that was lost before the start has a new link by now, which lacks what it had sent.
void SessionState::take_in_early(Peer& from, std::string_view records) {
  if (!from.lost) return worker.replay(from, records);
  for (const Party& party : parties) {
    Peer* const peer = party.peer.get();
    if (peer != nullptr && peer->address == from.address)
      return on_peer_lost(*peer, "was lost before the start");
  }
}

bool SessionState::start(const StartRecord& record) {
  const std::size_t declared = places.size() - lineages.size();
  const auto is_placed = [&](const auto& grant) { return grant.party < record.parties.size(); };
  if (record.grants.size() != declared || record.parties.empty() ||
      record.parties.size() > declared + 1 ||
      !std::all_of(record.grants.begin(), record.grants.end(), is_placed)) {
    throw DecodeError("a start record does not fit its protocol");
  }
  parties.resize(record.parties.size());
  for (std::uint32_t party = 1; party < parties.size(); ++party) {
    if (record.parties[party].address == worker.transport.address()) {
      own_party_ = party;
      continue;
    }
    parties[party].peer = &worker.transport.peer_named_by(creator(), record.parties[party].address);
    parties[party].peer.get()->learn_name(record.parties[party].node);
  }
  place_grants(record);
  const auto is_missing = [&](const Place& place) {
    return place.peer == nullptr && (!place.role || place.party != own_party_);
  };
  const auto first_introduced = places.begin() + static_cast<std::ptrdiff_t>(declared);
  if (parties[own_party_].peer.get() != nullptr ||
      std::any_of(places.begin(), first_introduced, is_missing)) {
    end();
    return false;
  }

  phase = SessionPhase::running;
  living_roles_ = 0;
  for (const Place& place : places) {
    if (place.role) place.role->begin();
    living_roles_ += place.role ? 1 : 0;
  }
  active_roles_ = living_roles_;
  if (worker.observer) worker.observer->on_session_started(*this);
  if (const auto watcher = watch.lock()) watcher->set_started(*this);
  for (const EarlyRecords& held : take_early()) take_in_early(*held.from.get(), held.bytes);
  return true;
}

}  // namespace troupe::detail
