#include "runtime/session_shell.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>

#include "role/delivery.hpp"
#include "runtime/casting_shell.hpp"
#include "runtime/child_sessions.hpp"
#include "runtime/session_watch.hpp"
#include "runtime/worker.hpp"
#include "wire/session_name.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kBytesForSeat = 64;

}  // namespace

void SessionShell::create(Worker& worker, SessionId id, Plan plan, Origin origin) {
  const Ref<SessionShell> session = new SessionShell(worker, id, plan.protocol(), plan.instance(),
                                                     plan.label(), worker.peers().self());
  session->origin_ = std::move(origin);
  worker.sessions().add(*session);
  if (worker.has_stopped()) return session->end_unheard();
  session->casting_ = new CastingShell(worker, *session, std::move(plan));
  session->casting_->begin();
}

SessionShell::SessionShell(Worker& worker, SessionId id, Protocol protocol,
                           std::shared_ptr<const protocols::Instance> instance,
                           std::string_view label, Peer& creator)
    : LocalSession(worker.context(), id, std::move(protocol), std::move(instance), label),
      worker_(worker),
      lobby_(std::make_unique<Lobby>(roster().declared_slot_count())) {
  parties_.emplace_back(creator);
  if (creator.is_self()) return;
  session_charge_ = creator.quota().charge_session();
  seats_charge_ = creator.quota().charge_bytes(roster().slot_count() * kBytesForSeat);
}

SessionShell::~SessionShell() = default;

const std::string& SessionShell::address_of(PartyId party) const {
  return parties_[party]->address().text();
}

const std::string& SessionShell::node_name_of(PartyId party) const {
  return parties_[party]->node_name();
}

PartyId SessionShell::party_of(const Peer& peer) const {
  for (PartyId party = 0; party < parties_.size(); ++party) {
    if (parties_[party].is(peer)) return party;
  }
  return kNone;
}

void SessionShell::add_offer(Ref<RoleState> role) {
  if (lobby_->offers().empty() && !creator().is_self()) worker_.sessions().add(*this);
  lobby_->offers().add(std::move(role));
}

void SessionShell::drop_offer(Slot slot, std::uint64_t actor) {
  if (lobby_->offers().take(slot, actor) && lobby_->offers().empty() && !creator().is_self()) {
    carry_out(mutable_agreement().end_unheard(std::nullopt));
  }
}

PartyId SessionShell::meet_parties(const StartRecord& record) {
  PeerTable& peers = worker_.peers();
  PartyId own_party = creator().is_self() ? kCreator : kNone;
  boost::container::small_vector<Peer::Hold, 4> others;
  for (PartyId party = 1; party < record.parties.size(); ++party) {
    Peer& peer = *others.emplace_back(peers.named_by(creator(), record.parties[party].address));
    if (peer.is_self() && std::exchange(own_party, party) != kNone) {
      throw DecodeError("a start record names this thread twice");
    }
    if (peer.is_remote()) peer.learn_name(record.parties[party].node);
    if (party < record.hearts.size()) peers.learn_heart(peer, record.hearts[party], true);
  }
  std::ranges::move(others, std::back_inserter(parties_));
  return own_party;
}

bool SessionShell::start(const StartRecord& record) {
  roster().check(record);
  const PartyId own_party = meet_parties(record);
  boost::container::small_vector<Ref<RoleState>, 4> granted;
  for (Slot slot = 0; slot < record.grants.size(); ++slot) {
    if (record.grants[slot].party != own_party) continue;
    granted.push_back(lobby_->offers().take(slot, record.grants[slot].actor));
  }
  if (own_party == kNone || std::ranges::count(granted, nullptr) > 0) {
    carry_out(mutable_agreement().end_unheard(std::nullopt));
    return false;
  }
  const std::vector<Lobby::EarlyRecord> early = lobby_->take_early();
  lobby_.reset();
  casting_.reset();
  begin(record, own_party, {granted.data(), granted.size()});
  if (const auto watch = origin_.watch.lock()) watch->set_started(*this);
  for (const Lobby::EarlyRecord& each : early) take_in(each);
  return true;
}

// A party that was lost before the start has a new link by now, which lacks what it had sent.
void SessionShell::take_in(const Lobby::EarlyRecord& record) {
  if (!record.from->is_lost()) return worker_.port().receive_records(*record.from, record.bytes);
  for (const Peer::Hold& party : parties_) {
    if (party->address().text() != record.from->address().text()) continue;
    return on_peer_lost(*party, "was lost before the start");
  }
}

// The bus stamps the sender, so nobody can act as a role that was granted to another.
void SessionShell::check_author(const auto& record, const Peer& from) const {
  if (&peer_of(roster().author_of(record)) != &from) Roster::refuse_impostor();
}

void SessionShell::receive(const MessageRecord& record, Peer& from) {
  if (phase() >= SessionPhase::failing) return;
  check_author(record, from);
  deliver(*this, record.from, record.to,
          Parcel::of_bytes(record, instance().outline().find_label(record.label),
                           from.quota().charge_bytes(Parcel::cost_of(record.payload.size()))));
  const NodeOptions& options = context().options();
  if (from.quota().held_mib() < options.max_held_mib_per_peer) return;
  fail(
      {Failure::Cause::limit, name_of(record.from.slot),
       fmt::format("node {} holds {} MiB of unread messages from node {} (--max-held-mib-per-peer)",
                   options.name, from.quota().held_mib(), from.node_name()),
       std::nullopt});
}

void SessionShell::receive(const CreditRecord& record, Peer& from) {
  check_author(record, from);
  if (roster().is_here(record.sender.slot)) dispatch(*this, record);
}

void SessionShell::receive(const RetiredRecord& record, Peer& from) {
  check_author(record, from);
  on_retired(record.slot, record.below);
}

void SessionShell::receive(const DoneRecord& record, Peer& from) {
  const PartyId party = party_of(from);
  if (party == kNone) return from.send(ReleaseRecord{id(), 0, 0});
  carry_out(mutable_agreement().on_record(party, record));
}

void SessionShell::on_peer_lost(const Peer& peer, std::string_view cause) {
  if (casting_) return casting_->on_peer_lost(peer);
  for (PartyId party = 0; party < parties_.size() && phase() != SessionPhase::ended; ++party) {
    if (!parties_[party].is(peer)) continue;
    carry_out(lobby_ ? mutable_agreement().end_unheard(std::nullopt)
                     : mutable_agreement().on_party_lost(party, peer.node_name(), cause));
  }
}

void SessionShell::transmit(const MessageRecord& record) {
  Peer& peer = peer_of(record.to.slot);
  peer.send(record);
  peer.hurry();
}

void SessionShell::transmit(const CreditRecord& record) {
  Peer& peer = peer_of(record.sender.slot);
  peer.send(record);
  peer.hurry();
}

void SessionShell::transmit(const RetiredRecord& record) {
  for (PartyId party = 0; party < parties_.size(); ++party) {
    if (party != roster().own_party() && roster().has_roles(party)) parties_[party]->send(record);
  }
}

bool SessionShell::is_congested(Slot to, std::size_t payload_bytes) const {
  return peer_of(to).is_congested(payload_bytes);
}

void SessionShell::stir_on_room(RoleState& role) { worker_.waiting_room().stir_on_room(role); }

void SessionShell::cancel_child(const SessionId& child) {
  if (const Ref<SessionShell> session = worker_.sessions().find(child)) {
    session->fail({Failure::Cause::cancelled, "", "its parent session ended", std::nullopt});
  }
}

void SessionShell::carry_out(const Agreement::Effects& effects) {
  const Ref<SessionShell> keep = this;
  for (const Agreement::Effect& effect : effects) {
    std::visit([this](const auto& each) { apply(each); }, effect);
  }
}

void SessionShell::apply(const Agreement::Tell& effect) {
  const auto tell = [&](Peer& peer) {
    std::visit([&](const auto& record) { peer.send(record); }, effect.record);
  };
  if (effect.to != Agreement::kEveryOtherParty) {
    tell(*parties_[effect.to]);
    return parties_[effect.to]->hurry();
  }
  for (const Peer::Hold& party : parties_) {
    if (!party->is_self()) tell(*party);
  }
}

// A violation has been logged by the monitor that saw it, and a failed creation is the caller's
// news.
void SessionShell::apply(const Agreement::Report& effect) {
  const bool is_news = effect.had_started && effect.cause != Failure::Cause::violation &&
                       effect.cause != Failure::Cause::cancelled;
  const log::Level level = is_news ? log::Level::warn : log::Level::debug;
  if (!log::enabled(level)) return;
  log::write(level, fmt::format("session {} of {} fails: {}", name_of_session(id(), label()),
                                protocol().name(), effect.message));
}

void SessionShell::apply(const Agreement::ForgiveCredit& /*effect*/) {
  for (const Ref<RoleState>& role : roles().all()) role->endpoint().forgive_credit();
}

void SessionShell::apply(const Agreement::WakeRoles& /*effect*/) {
  for (const Ref<RoleState>& role : roles().all()) role->stir();
}

void SessionShell::apply(const Agreement::CheckReaders& effect) {
  const auto can_read = [](const Ref<RoleState>& role) {
    return role->endpoint().channels().has_candidates();
  };
  if (std::ranges::any_of(roles().all(), can_read)) return;
  carry_out(mutable_agreement().fail_for_miscount(effect.gone));
}

// The outcome waits for this thread's roles to end, so that their last hooks have run by then.
void SessionShell::apply(const Agreement::End& /*effect*/) {
  if (const Ref<CastingShell> casting = std::exchange(casting_, nullptr)) casting->withdraw();
  if (roles().size() == 0) return leave();
  for (const Ref<RoleState>& role : roles().all()) role->on_session_ended();
  if (agreement().failure() != nullptr) worker_.stragglers().add(id());
}

void SessionShell::leave() {
  TROUPE_INVARIANT(phase() == SessionPhase::ended);
  if (std::exchange(has_left_, true)) return;
  const Ref<SessionShell> keep = this;
  const std::vector<Lobby::EarlyRecord> early =
      lobby_ ? std::exchange(lobby_, nullptr)->take_early() : std::vector<Lobby::EarlyRecord>();
  for (const Ref<RoleState>& role : roles().all()) role->cancel_children();
  const Failure* const failure = agreement().failure();
  NodeCounters& counters = context().counters();
  if (creator().is_self()) ++(failure ? counters.sessions_failed : counters.sessions_completed);
  if (is_traced()) context().observer()->on_session_ended(*this);
  if (const auto watch = origin_.watch.lock()) {
    watch->set_outcome({failure != nullptr ? std::optional(*failure) : std::nullopt,
                        agreement().was_closed() && failure == nullptr});
  }
  if (const Ref<RoleState> caller = std::exchange(origin_.caller, nullptr)) {
    return_to_callers(*caller, origin_, *this);
  }
  worker_.sessions().remove(*this);
  // What was held for a start that never came gets the answer that an unknown session gives.
  for (const Lobby::EarlyRecord& each : early)
    worker_.port().receive_records(*each.from, each.bytes);
}

bool SessionShell::needs_this_node() const {
  if (lobby_) return !lobby_->offers().empty();
  for (PartyId party = 0; party < roster().party_count(); ++party) {
    if (roster().has_roles(party) && !parties_[party]->is_remote()) return true;
  }
  return false;
}

void SessionShell::fail_for_shutdown() {
  if (!lobby_ && agreement().active_roles() == 0) return;
  const auto lives = [&](Slot slot) { return roles().find({slot, 0}) != nullptr; };
  const std::string unfinished = lobby_ ? "" : roster().roles_of(roster().own_party(), lives);
  fail({Failure::Cause::shutdown, unfinished,
        fmt::format("node {} shut down before {}", context().options().name,
                    unfinished.empty() ? "the session could run" : unfinished + " had finished"),
        std::nullopt});
}

}  // namespace troupe::detail
