#include "role/local_session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"
#include "role/delivery.hpp"
#include "role/role_state.hpp"

namespace troupe::detail {

LocalSession::LocalSession(ThreadContext& context, SessionId id, Protocol protocol,
                           std::shared_ptr<const protocols::Instance> instance,
                           std::string_view label)
    : context_(context),
      protocol_(std::move(protocol)),
      instance_(std::move(instance)),
      label_(label.empty() ? nullptr
                           : std::make_unique<std::string>(clean_text(label, limits::kNameBytes))),
      roster_(*instance_),
      agreement_(id, roster_),
      roles_(roster_.slot_count()) {}

[[gnu::noinline]] LocalSession::~LocalSession() = default;

// Two actor types may have the protocol from different files, such as two projections.
const protocols::Machine& LocalSession::machine_for(const Protocol& version, Slot slot) {
  if (&version.outline() == &protocol_.outline()) return instance_->machine(slot);
  for (const auto& other : other_instances_) {
    if (&other->outline() == &version.outline()) return other->machine(slot);
  }
  return other_instances_.emplace_front(version.instance(instance_->parameters()))->machine(slot);
}

const protocols::Machine& LocalSession::machine_of(const History::Step& step) const {
  for (const auto& other : other_instances_) {
    if (!other->outline().roles[other->slots()[step.slot].role].has_machine) continue;
    const protocols::Machine& machine = other->machine(step.slot);
    const auto is_step = [&](const Edge& edge) { return &edge == step.edge; };
    if (std::ranges::any_of(machine.edges(), is_step)) return machine;
  }
  return instance_->machine(step.slot);
}

ActorRef LocalSession::actor_at(RoleAddress role) const {
  const Roster::Entry& entry = roster_.at(role.slot);
  if (role.incarnation == 0) return {address_of(entry.party), entry.actor, entry.actor_type};
  const RoleState* const local = roles_.find(role);
  if (local == nullptr) return {};
  return {address_of(entry.party), local->actor().id(), local->actor().type_name()};
}

void LocalSession::begin(const StartRecord& record, PartyId own_party,
                         std::span<const Ref<RoleState>> roles) {
  roster_.start(record, own_party);
  agreement_.start(static_cast<std::uint32_t>(roles.size()));
  for (const Ref<RoleState>& role : roles) {
    roles_.add(*role);
    role->begin();
  }
  if (Observer* const observer = context_.observer()) observer->on_session_started(*this);
}

void LocalSession::introduce(RoleState& role) {
  roster_.on_introduced(role.address());
  roles_.add(role);
  agreement_.on_role_active();
  role.begin();
  for (LocalRoles::Early& early : roles_.take_held_for(role.address())) {
    deliver(*this, early.from, role.address(), std::move(early.parcel));
  }
}

void LocalSession::on_role_ended(RoleState& role, bool was_active) {
  const auto [slot, incarnation] = role.address();
  roles_.remove(role.address());
  // A role that waits for "the next" incarnation must learn which ones will never write to it.
  if (incarnation != 0 && phase() < SessionPhase::failing) {
    const std::uint32_t below =
        std::min(roles_.oldest_of(slot).value_or(kNone), roster_.next_incarnation(slot));
    if (below != roster_.retired_below(slot)) transmit(RetiredRecord{id(), slot, below});
    on_retired(slot, below);
  }
  if (was_active) on_role_inactive();
  TROUPE_INVARIANT(agreement_.active_roles() <= roles_.size());
  if (phase() == SessionPhase::ended && roles_.size() == 0) on_roles_ended();
}

void LocalSession::on_retired(Slot slot, std::uint32_t below) {
  if (!roster_.on_retired(slot, below)) return;
  const auto reconsider = [&](RoleState* role) {
    if (role != nullptr && role->endpoint().reconsider(slot)) role->stir();
  };
  if (roster_.lineage_count() > 1) {
    for (const Ref<RoleState>& role : roles_.all()) reconsider(role.get());
    return;
  }
  // With one introduced role, its incarnations have no dealings with each other.
  for (Slot each = 0; each < roster_.declared_slot_count(); ++each) {
    reconsider(roles_.find({each, 0}));
  }
}

void LocalSession::fail(const Violation& violation) {
  fail({Failure::Cause::violation, violation.role, violation.describe(), violation});
}

void LocalSession::fail_for_loss(Slot slot, std::string_view cause) {
  carry_out(agreement_.fail_for_loss(roster_.party_of(slot), cause));
}

[[gnu::noinline]] void LocalSession::fail_if_stranded(const RoleState& role) {
  if (phase() != SessionPhase::running || role.monitor().at_rest() ||
      role.endpoint().channels().has_candidates()) {
    return;
  }
  const std::vector<const Edge*> allowed = role.monitor().allowed();
  const auto waits_in_vain = [&](const Edge* edge) {
    return is_read(*edge, role.address().slot) && agreement_.is_gone(roster_.party_of(edge->peer));
  };
  if (allowed.empty() || !std::ranges::all_of(allowed, waits_in_vain)) return;
  fail_for_loss(allowed[0]->peer, fmt::format("has gone, and {} waits for it", role.name()));
}

void LocalSession::end_unheard() {
  carry_out(agreement_.end_unheard(Failure{
      Failure::Cause::shutdown, "",
      fmt::format("node {} shut down before it learnt the outcome", context_.options().name),
      std::nullopt}));
}

}  // namespace troupe::detail
