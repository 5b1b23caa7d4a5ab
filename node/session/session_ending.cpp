// The part of SessionState that agrees with the other parties on how the session ends.

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

#include "session/role_state.hpp"
#include "session/session_watch.hpp"
#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

template <class Record>
void SessionState::tell_others(const Record& record) {
  for (const Party& party : parties) {
    if (party.peer.get() != nullptr) worker.tell(*party.peer.get(), record);
  }
}

Party* SessionState::party_of(const Peer& peer) {
  const auto found = std::find_if(parties.begin(), parties.end(),
                                  [&](const Party& party) { return party.peer.get() == &peer; });
  return found != parties.end() ? &*found : nullptr;
}

std::string SessionState::roles_of(std::uint32_t party) const {
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::string> names;
  for (Slot slot = 0; slot < places.size() - lineages.size() && names.size() <= kMostNamed;
       ++slot) {
    if (places[slot].party != party || (party == own_party_ && !places[slot].role)) continue;
    names.push_back(names.size() < kMostNamed ? slot_name(slot) : "...");
  }
  return text::join(names, ", ");
}

void SessionState::stir_roles() {
  if (living_roles_ == 0) return;
  for (const Ref<RoleState>& role : local_roles()) role->stir();
}

[[gnu::noinline]] void SessionState::count_connect(Slot to) {
  parties[own_party_].connects.resize(parties.size());
  ++parties[own_party_].connects[places[to].party];
}

[[gnu::noinline]] void SessionState::count_accept() { ++parties[own_party_].accepted; }

void SessionState::role_became_active() {
  ++active_roles_;
  parties[own_party_].done = false;
}

void SessionState::role_became_inactive() {
  if (--active_roles_ == 0 && phase < SessionPhase::failing) report_done();
}

void SessionState::role_ended(RoleState& role, bool was_active) {
  const Ref<SessionState> keep = this;
  if (role.address.incarnation != 0) retire(role.address);
  places[role.address.slot].role = nullptr;
  --living_roles_;
  if (was_active) role_became_inactive();
  if (phase == SessionPhase::ended && living_roles_ == 0) leave();
}

void SessionState::report_done() {
  Party& own = parties[own_party_];
  own.done = true;
  if (parties.size() > 1) tell_others(DoneRecord{id, own.accepted, own.connects});
  complete_if_all_done();
}

void SessionState::receive(const DoneRecord& record, Peer& from) {
  Party* const party = party_of(from);
  if (party == nullptr) return worker.tell(from, ReleaseRecord{id, 0, 0});
  party->done = true;
  party->accepted = record.accepted;
  party->connects = record.connects;
  if (!party->connects.empty()) party->connects.resize(parties.size());
  complete_if_all_done();
}

void SessionState::complete_if_all_done() {
  if (phase >= SessionPhase::failing) return;
  for (const Party& party : parties) {
    if (party.has_roles && !party.done) return;
  }
  bool counts_agree = true;
  for (std::uint32_t to = 0; to < parties.size() && !was_closed; ++to) {
    std::uint64_t connects = 0;
    for (const Party& from : parties) connects += from.connects.empty() ? 0 : from.connects[to];
    if (connects == parties[to].accepted) continue;
    if (parties[to].gone) return fail_for_loss(to, "went before a connect reached it");
    counts_agree = false;
  }
  if (counts_agree) return end();
  if (has_lost_party) fail_if_miscounted();
}

void SessionState::close() {
  if (phase != SessionPhase::running) return;
  phase = SessionPhase::closing;
  was_closed = parties[own_party_].closed = true;
  if (parties[own_party_].has_roles) tell_others(CloseRecord{id});
  for (const Ref<RoleState>& role : local_roles()) role->channels.forgive_credit();
  stir_roles();
}

void SessionState::receive(const CloseRecord& /*record*/, Peer& from) {
  Party* const party = party_of(from);
  if (party == nullptr || !party->has_roles) return;
  party->closed = true;
  close();
  if (is_drained()) stir_roles();
}

bool SessionState::is_drained() const {
  return std::all_of(parties.begin(), parties.end(), [](const Party& party) {
    return party.closed || party.gone || !party.has_roles;
  });
}

void SessionState::fail(const Violation& violation) {
  fail({Failure::Cause::violation, violation.role, violation.describe(), violation});
}

void SessionState::fail(Failure cause) {
  if (phase >= SessionPhase::failing) return;
  const Ref<SessionState> keep = this;
  // A violation has been logged by the monitor that saw it, and a failed creation is the caller's
  // news.
  const bool is_news = cause.cause != Failure::Cause::violation && phase != SessionPhase::forming;
  log::write(
      is_news && cause.cause != Failure::Cause::cancelled ? log::Level::warn : log::Level::debug,
      fmt::format("session {} of {} fails: {}", id.to_string(), protocol.name(), cause.message));
  failure = std::make_unique<Failure>(std::move(cause));
  if (phase == SessionPhase::forming) return end();
  phase = SessionPhase::failing;
  propose_failure();
}

void SessionState::propose_failure() {
  const Party& arbiter =
      *std::find_if(parties.begin(), parties.end(), [](const Party& party) { return !party.gone; });
  if (Peer* const peer = arbiter.peer.get()) {
    worker.tell(*peer, FailRecord{id, failure->to_value()});
    return worker.transport.hurry(*peer);
  }
  tell_others(EndRecord{id, failure->to_value()});
  end();
}

void SessionState::receive(const FailRecord& record, Peer& from) {
  if (party_of(from) == nullptr) return;
  if (phase == SessionPhase::ended) {
    return worker.tell(from, EndRecord{id, failure ? failure->to_value() : record.failure.value});
  }
  if (!failure) failure = std::make_unique<Failure>(Failure::from_value(record.failure.value));
  tell_others(EndRecord{id, failure->to_value()});
  end();
}

void SessionState::receive(const EndRecord& record, Peer& from) {
  const Party* const party = party_of(from);
  if (party == nullptr || party->gone || phase == SessionPhase::ended) return;
  failure = std::make_unique<Failure>(Failure::from_value(record.failure.value));
  // The sender may have died halfway through telling everyone, or be answering this party alone.
  tell_others(record);
  end();
}

bool SessionState::needs_this_node() const {
  if (phase == SessionPhase::forming) return living_roles_ > 0;
  return std::any_of(parties.begin(), parties.end(), [](const Party& party) {
    return party.has_roles &&
           (party.peer.get() == nullptr || party.peer.get()->shortcut != nullptr);
  });
}

void SessionState::fail_for_shutdown() {
  if (phase != SessionPhase::forming && active_roles_ == 0) return;
  const std::string roles = phase == SessionPhase::forming ? "" : roles_of(own_party_);
  fail({Failure::Cause::shutdown, roles,
        fmt::format("node {} shut down before {}", worker.options.name,
                    roles.empty() ? "the session could run" : roles + " had finished"),
        std::nullopt});
}

void SessionState::end_unheard() {
  if (phase == SessionPhase::ended) return;
  if (!failure) {
    failure = std::make_unique<Failure>(
        Failure{Failure::Cause::shutdown, "",
                fmt::format("node {} shut down before it learnt the outcome", worker.options.name),
                std::nullopt});
  }
  end();
}

void SessionState::end() {
  const Ref<SessionState> keep = this;
  if (std::exchange(phase, SessionPhase::ended) == SessionPhase::forming) {
    if (setup) setup->withdraw();
    for (Place& place : places) place.role = nullptr;
    living_roles_ = 0;
  }
  stir_roles();
  if (living_roles_ == 0) leave();
}

// The outcome waits for this thread's roles to end, so that their last hooks have run by then.
void SessionState::leave() {
  if (std::exchange(has_left_, true)) return;
  if (creator() == nullptr)
    ++(failure ? worker.counters.sessions_failed : worker.counters.sessions_completed);
  if (is_traced) worker.observer->on_session_ended(*this);
  if (const auto watcher = watch.lock()) {
    watcher->set_outcome(
        {failure ? std::optional(*failure) : std::nullopt, was_closed && !failure});
  }
  if (caller) std::exchange(caller, nullptr)->child_ended(*this);
  vanish();
}

}  // namespace troupe::detail
