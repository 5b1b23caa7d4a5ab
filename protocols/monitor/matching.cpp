// Decides which incarnation a message is for, and which round takes it.

#include <algorithm>
#include <troupe/detail/monitor.hpp>

#include "monitor/branches.hpp"

namespace troupe::protocols {
namespace {

/// Holds one message against a monitor's incarnations.
class Matcher {
 public:
  /// From worst to best. A leftover is about a round that has ended here, as a released node
  /// may send; it goes to the oldest.
  enum class Fit : std::uint8_t { none, leftover, first_meeting, exact };

  Matcher(const Incarnations& incarnations, const RoundValues* rounds, Slot sender,
          const Origin& origin)
      : incarnations_(incarnations),
        lineages_(incarnations.lineages()),
        rounds_(rounds),
        sender_(sender),
        origin_(origin) {}

  Fit fit(const Edge& edge, RoundId round) {
    Fit worst = Fit::exact;
    for (const Lineages::Id id : lineages_.around(edge))
      worst = std::min(worst, fit(edge, round, id));
    return worst;
  }

 private:
  Fit fit(const Edge& edge, RoundId round, Lineages::Id id) {
    const Lineages::Lineage& lineage = lineages_.all()[id];
    const bool is_sender = lineage.slot == sender_;
    const bool names_round = lineage.names_rounds && lineages_.is_in_round(edge);
    if (!is_sender && !names_round) return Fit::exact;
    const std::uint32_t named = incarnations_.named_by(origin_, sender_, id);
    if (incarnations_.is_first_meeting(edge, id))
      return has_round(id, named) ? Fit::none : Fit::first_meeting;
    const Incarnations::Binding own = incarnations_.at(edge, round, id);
    if (named == own.number) return Fit::exact;
    if (!is_sender)
      return named <= incarnations_.newest(id) && !has_round(id, named) ? Fit::leftover : Fit::none;
    const bool may_skip = own.is_guess && named > own.number && origin_.were_silent;
    return may_skip && origin_.were_silent(own.number) ? Fit::first_meeting : Fit::none;
  }

  bool has_round(Lineages::Id id, std::uint32_t number) {
    const auto [known, is_new] = has_round_.emplace(id, false);
    for (RoundId round = 1; is_new && round < rounds_->bound() && !known->second; ++round)
      known->second = rounds_->is_open(round) && incarnations_.in(round, id).number == number;
    return known->second;
  }

  const Incarnations& incarnations_;
  const Lineages& lineages_;
  const RoundValues* rounds_;
  Slot sender_;
  const Origin& origin_;
  std::map<Lineages::Id, bool> has_round_;
};

}  // namespace

RoundId Monitor::round_of(const Edge& edge) const {
  const RoundValues* const rounds = branches_ ? branches_->values() : nullptr;
  return rounds != nullptr ? rounds->round_at(machine_->tables().automaton.link_of(edge).source)
                           : kSpine;
}

Match Monitor::match(const Edge& found, const Origin& origin) const {
  const Machine::Tables& tables = machine_->tables();
  Matcher matcher(*incarnations_, branches_ ? branches_->values() : nullptr, found.peer, origin);
  if (!tables.lineages->names_rounds()) {
    const RoundId round = round_of(found);
    return {matcher.fit(found, round) != Matcher::Fit::none ? &found : nullptr, round};
  }
  Match best;
  Matcher::Fit best_fit = Matcher::Fit::none;
  for (const EdgeId id : tables.by_action.find(action_key(found.kind, found.peer, found.label))) {
    const Edge& edge = tables.automaton.edges[id];
    if (edge.call_site != found.call_site || !branches_->is_enabled(id)) continue;
    for (const RoundId round : branches_->values()->rounds_at(tables.automaton.links[id].source)) {
      const Matcher::Fit fit = matcher.fit(edge, round);
      if (fit == Matcher::Fit::exact) return {&edge, round};
      if (fit <= best_fit) continue;
      best_fit = fit;
      best = {&edge, round};
    }
  }
  return best;
}

// Under `par` a role comes to an incarnation without turning to its slot anew, so what is held is
// early there, and judged again after each step.
Verdict Monitor::judge(ActionKind kind, Slot peer, LabelId label, const Origin& origin) const {
  if (finished()) return Verdict::never;
  const Machine::Tables& tables = machine_->tables();
  const Lineages& lineages = *tables.lineages;
  const Verdict later = branches_ ? Verdict::early : Verdict::not_awaited;
  if (origin.incarnation == 0 || peer == lineages.self())
    return find(kind, peer, label) != nullptr ? later : judge(kind, peer, label);
  const Lineages::Id id = lineages.of(peer);
  if (id == kNone) return Verdict::not_awaited;
  const Lineages::Lineage& lineage = lineages.all()[id];
  if (lineage.is_ordered && !lineage.is_per_round && origin.incarnation < incarnations_->newest(id))
    return Verdict::never;
  const RoundValues* const rounds = branches_ ? branches_->values() : nullptr;
  Matcher matcher(*incarnations_, rounds, peer, origin);
  for (const Edge* edge : allowed()) {
    if (edge->peer != peer || !is_read(edge->kind, peer, lineages.self())) continue;
    if (!lineage.names_rounds) {
      if (matcher.fit(*edge, round_of(*edge)) == Matcher::Fit::none) continue;
      return find(kind, peer, label) != nullptr ? later : judge(kind, peer, label);
    }
    for (const RoundId round : rounds->rounds_at(tables.automaton.link_of(*edge).source)) {
      if (matcher.fit(*edge, round) == Matcher::Fit::none) continue;
      const auto has_token = [&](StateId state) {
        return tables.automaton.states[state].is_copied ? rounds->holds(round, state)
                                                        : branches_->count(state) != 0;
      };
      const bool is_sure = !incarnations_->is_first_meeting(*edge, id);
      if (!is_sure) return judge(kind, peer, label) == Verdict::never ? Verdict::never : later;
      return tables.lookahead->can_reach(kind, peer, label, has_token) ? later : Verdict::never;
    }
  }
  return later;
}

void Monitor::turn_to(RoundId round) {
  if (incarnations_->lineages().names_rounds()) branches_->values()->focus_on(round);
}

RoundId Monitor::round() const {
  return incarnations_->lineages().names_rounds() ? branches_->values()->focus() : kSpine;
}

std::uint32_t Monitor::incarnation(Slot slot, const Edge* edge) const {
  const Lineages::Id id = incarnations_->lineages().of(slot);
  if (id == kNone) return 0;
  if (edge != nullptr) return incarnations_->at(*edge, round_of(*edge), id).number;
  return round() != kSpine ? incarnations_->in(round(), id).number : incarnations_->newest(id);
}

bool Monitor::is_crowded(const Edge& edge) const {
  return branches_ && branches_->count(machine_->tables().automaton.link_of(edge).source) > 1;
}

bool Monitor::remembers(Slot slot, std::uint32_t incarnation) const {
  const Lineages::Id id = incarnations_->lineages().of(slot);
  if (id == kNone) return false;
  const RoundValues* const rounds = branches_ ? branches_->values() : nullptr;
  for (RoundId round = 1; rounds != nullptr && round < rounds->bound(); ++round) {
    if (rounds->is_open(round) && incarnations_->in(round, id).number == incarnation) return true;
  }
  return incarnations_->in(kSpine, id).number == incarnation;
}

std::uint32_t Monitor::number_for(const Edge& edge) const {
  const Lineages& lineages = incarnations_->lineages();
  return lineages.all()[lineages.of(edge.peer)].leader != kNone ? incarnation(edge.peer, &edge) : 0;
}

void Monitor::meet(const Edge& edge, const Origin* origin) {
  const RoundId round = round_of(edge);
  turn_to(round);
  incarnations_->meet(edge, round, origin);
}

void Monitor::stamp(const Edge& edge, std::vector<std::uint32_t>& known) const {
  incarnations_->stamp(edge, round_of(edge), known);
}

}  // namespace troupe::protocols
