#include "session/agreement.hpp"

#include <fmt/core.h>

#include "base/clean_text.hpp"
#include "base/invariant.hpp"

namespace troupe::detail {
namespace {

// Users' text is in it, and a report that is too large or not UTF-8 would cost its whole link.
std::unique_ptr<const Failure> fit_for_wire(Failure failure) {
  constexpr std::size_t kLongestText = 16'384;
  constexpr std::size_t kMostItems = 16;
  const auto clean = [](std::string& text) { text = clean_text(text, kLongestText); };
  clean(failure.role);
  clean(failure.message);
  if (std::optional<Violation>& root = failure.violation) {
    for (std::string* text : {&root->protocol, &root->role, &root->actor, &root->node,
                              &root->seen_by, &root->what, &root->file, &root->session_label}) {
      clean(*text);
    }
    for (std::vector<std::string>* texts : {&root->allowed, &root->recent}) {
      texts->resize(std::min(texts->size(), kMostItems));
      for (std::string& text : *texts) clean(text);
    }
  }
  return std::make_unique<Failure>(std::move(failure));
}

}  // namespace

void Agreement::start(std::uint32_t roles_here) {
  TROUPE_INVARIANT(phase_ == SessionPhase::forming);
  TROUPE_INVARIANT((roles_here > 0) == roster_.has_roles(roster_.own_party()));
  parties_.resize(roster_.party_count());
  active_roles_ = roles_here;
  phase_ = SessionPhase::running;
}

void Agreement::tell_others(Effects& effects, auto record) const {
  if (parties_.size() > 1) effects.emplace_back(Tell{kEveryOtherParty, std::move(record)});
}

void Agreement::on_role_active() {
  ++active_roles_;
  own().is_done = false;
}

Agreement::Effects Agreement::on_role_inactive() {
  TROUPE_INVARIANT(active_roles_ > 0);
  Effects effects;
  if (--active_roles_ > 0 || phase_ >= SessionPhase::failing) return effects;
  own().is_done = true;
  tell_others(effects, DoneRecord{session_, own().accepted, own().connects});
  complete_if_all_done(effects);
  return effects;
}

void Agreement::on_connect(Slot to) {
  own().connects.resize(parties_.size());
  ++own().connects[roster_.party_of(to)];
}

void Agreement::on_accept() { ++own().accepted; }

Agreement::Effects Agreement::on_record(PartyId from, const DoneRecord& record) {
  Party& party = parties_[from];
  party.is_done = true;
  party.accepted = record.accepted;
  party.connects = record.connects;
  if (!party.connects.empty()) party.connects.resize(parties_.size());
  Effects effects;
  complete_if_all_done(effects);
  return effects;
}

void Agreement::complete_if_all_done(Effects& effects) {
  if (phase_ >= SessionPhase::failing) return;
  for (PartyId party = 0; party < parties_.size(); ++party) {
    if (roster_.has_roles(party) && !is_done(party)) return;
  }
  bool counts_agree = true;
  for (PartyId to = 0; to < parties_.size() && !was_closed_; ++to) {
    std::uint64_t connects = 0;
    for (const Party& from : parties_) connects += from.connects.empty() ? 0 : from.connects[to];
    if (connects == parties_[to].accepted) continue;
    if (is_gone(to)) return begin_failing(effects, loss_of(to, "went before a connect reached it"));
    counts_agree = false;
  }
  counts_agree ? end(effects) : check_miscount(effects);
}

void Agreement::check_miscount(Effects& effects) const {
  PartyId gone = kNone;
  for (PartyId party = 0; party < parties_.size(); ++party) {
    if (party == roster_.own_party() || !roster_.has_roles(party)) continue;
    if (!is_gone(party)) return;
    gone = std::min(gone, party);
  }
  if (gone != kNone) effects.emplace_back(CheckReaders{gone});
}

Agreement::Effects Agreement::fail_for_miscount(PartyId gone) {
  return fail_for_loss(gone, "has gone, and its count of connects is wrong");
}

Agreement::Effects Agreement::close() {
  Effects effects;
  if (phase_ != SessionPhase::running) return effects;
  phase_ = SessionPhase::closing;
  was_closed_ = own().has_closed = true;
  if (roster_.has_roles(roster_.own_party())) tell_others(effects, CloseRecord{session_});
  effects.emplace_back(ForgiveCredit{});
  effects.emplace_back(WakeRoles{});
  return effects;
}

Agreement::Effects Agreement::on_record(PartyId from, const CloseRecord& /*record*/) {
  if (!roster_.has_roles(from)) return {};
  parties_[from].has_closed = true;
  if (phase_ == SessionPhase::running) return close();
  return is_drained() ? Effects{WakeRoles{}} : Effects();
}

bool Agreement::is_drained() const {
  for (PartyId party = 0; party < parties_.size(); ++party) {
    if (roster_.has_roles(party) && !parties_[party].has_closed && !is_gone(party)) return false;
  }
  return true;
}

Agreement::Effects Agreement::fail(Failure cause) {
  Effects effects;
  begin_failing(effects, std::move(cause));
  return effects;
}

Agreement::Effects Agreement::fail_for_loss(PartyId party, std::string_view cause) {
  return fail(loss_of(party, cause));
}

Failure Agreement::loss_of(PartyId party, std::string_view cause) const {
  const std::string roles = roster_.roles_of(party);
  return {Failure::Cause::node_lost, roles,
          fmt::format("node {}, which plays {}, {}", *parties_[party].lost_node, roles, cause),
          std::nullopt};
}

void Agreement::begin_failing(Effects& effects, Failure cause) {
  if (phase_ >= SessionPhase::failing) return;
  const bool had_started = phase_ != SessionPhase::forming;
  failure_ = fit_for_wire(std::move(cause));
  effects.emplace_back(Report{failure_->cause, failure_->message, had_started});
  if (!had_started) return end(effects);
  phase_ = SessionPhase::failing;
  propose_failure(effects);
}

void Agreement::propose_failure(Effects& effects) {
  PartyId arbiter = kCreator;
  while (is_gone(arbiter)) ++arbiter;
  if (arbiter == roster_.own_party()) return announce_failure(effects);
  effects.emplace_back(Tell{arbiter, FailRecord{session_, failure_->to_value()}});
}

void Agreement::announce_failure(Effects& effects) {
  if (parties_.size() > 1) tell_others(effects, EndRecord{session_, failure_->to_value()});
  end(effects);
}

Agreement::Effects Agreement::on_record(PartyId from, const FailRecord& record) {
  Effects effects;
  if (phase_ == SessionPhase::ended) {
    const Value answer = failure_ ? failure_->to_value() : record.failure.value;
    effects.emplace_back(Tell{from, EndRecord{session_, answer}});
    return effects;
  }
  if (!failure_) failure_ = fit_for_wire(Failure::from_value(record.failure.value));
  announce_failure(effects);
  return effects;
}

// The sender may have died halfway through telling everyone, or be answering this party alone.
Agreement::Effects Agreement::on_record(PartyId from, const EndRecord& record) {
  Effects effects;
  if (is_gone(from) || phase_ == SessionPhase::ended) return effects;
  failure_ = fit_for_wire(Failure::from_value(record.failure.value));
  announce_failure(effects);
  return effects;
}

Agreement::Effects Agreement::on_party_lost(PartyId party, std::string_view node,
                                            std::string_view cause) {
  TROUPE_INVARIANT(party != roster_.own_party());
  Effects effects;
  if (is_gone(party) || phase_ == SessionPhase::ended) return effects;
  has_lost_party_ = true;
  parties_[party].lost_node = std::make_unique<std::string>(node);
  // The creator may have gone halfway through its start records. A party that never got one answers
  // this empty one with a release.
  for (PartyId other = 0; party == kCreator && other < parties_.size(); ++other) {
    if (other == roster_.own_party() || is_gone(other) || is_done(other)) continue;
    effects.emplace_back(Tell{other, StartRecord{session_, {}, {}}});
  }
  if (phase_ == SessionPhase::failing) {
    propose_failure(effects);
  } else if (roster_.has_roles(party) && !is_done(party)) {
    begin_failing(effects, loss_of(party, cause));
  } else {
    effects.emplace_back(WakeRoles{});
    complete_if_all_done(effects);
  }
  return effects;
}

Agreement::Effects Agreement::end_unheard(std::optional<Failure> cause) {
  Effects effects;
  if (phase_ == SessionPhase::ended) return effects;
  if (!failure_ && cause) failure_ = fit_for_wire(std::move(*cause));
  end(effects);
  return effects;
}

void Agreement::end(Effects& effects) {
  TROUPE_INVARIANT(phase_ != SessionPhase::ended);
  phase_ = SessionPhase::ended;
  effects.emplace_back(End{});
}

}  // namespace troupe::detail
