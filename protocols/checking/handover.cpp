#include "checking/handover.hpp"

#include <algorithm>

namespace troupe::protocols {

Handovers::Handovers(const Model& model) : model_(model) {
  for (const Model::Step& step : model.steps()) {
    const Automaton& automaton = model.player(step.slot).automaton;
    if (step.message != kNone && automaton.has_branches())
      uses_.emplace(step.slot, automaton.states[step.link->source].region, step.message);
  }
}

// Only for these does the rule of overlap say that a message belongs to a single token.
bool Handovers::is_plain(const Model::Step& step) const {
  const auto is_single = [&](Slot slot) {
    return !model_.player(slot).has_rounds && !model_.player(slot).is_introduced;
  };
  return step.edge->kind <= ActionKind::receive && step.side == kNone &&
         step.link->term->kind == Term::Kind::message && step.link->openings.empty() &&
         is_single(step.slot) && is_single(step.edge->peer);
}

bool Handovers::branch_has(Fact token, Fact message) const {
  return uses_.contains({model_.owner(token), model_.state(token).region, message});
}

bool Handovers::can_read(Fact token, Fact message) const {
  const std::span<const Model::Step> steps = model_.steps_of(token);
  return std::any_of(steps.begin(), steps.end(),
                     [&](const Model::Step& step) { return step.message == message; });
}

StepId Handovers::reader_of(Facts facts, const Model::Step& step) const {
  if (step.edge->kind != ActionKind::send || !is_plain(step) ||
      model_.buffered(facts, step) != kNone) {
    return kNone;
  }
  const Fact sender = model_.player(step.slot).first_token + step.link->source;
  for (const Fact token : model_.tokens(facts, step.edge->peer)) {
    if (!can_read(token, step.message)) continue;
    StepId reader = kNone;
    for (const Model::Step& read : model_.steps_of(token)) {
      const bool is_ours = read.edge->kind == ActionKind::receive && read.edge->peer == step.slot &&
                           is_plain(read) && branch_has(sender, read.message);
      if (!is_ours || (read.message == step.message && reader != kNone)) return kNone;
      if (read.message == step.message) reader = model_.id_of(read);
    }
    return reader;
  }
  return kNone;
}

bool Handovers::is_always_awaited(Facts facts, Fact token, Slot peer) {
  const Slot self = model_.owner(token);
  for (const Fact partner : model_.tokens(facts, peer)) {
    Pair pair = {token, partner, kNone, kNone};
    for (const Fact message : model_.messages(facts)) {
      if (!branch_has(token, message) || !branch_has(partner, message)) continue;
      pair[model_.message(message).sender == self ? 2 : 3] = message;
    }
    if (stays_awaited(pair)) return true;
  }
  return false;
}

// Dealings with anyone else are taken to be always possible, which only adds to the runs.
bool Handovers::follow(const Pair& pair, std::size_t side, std::vector<Pair>& next) const {
  const std::size_t other = 1 - side;
  const Model::Player& player = model_.player(model_.owner(pair[side]));
  // Once a branch has ended, what follows its `par` may send the same labels.
  const bool other_has_ended = model_.steps_of(pair[other]).empty();
  for (const Model::Step& step : model_.steps_of(pair[side])) {
    Pair after = pair;
    after[side] = player.first_token + step.edge->target;
    const Automaton::State& target = model_.state(after[side]);
    const bool stays = target.kind == Automaton::State::Kind::actions ||
                       target.kind == Automaton::State::Kind::branch_end;
    if (!is_plain(step) || !stays || target.region != model_.state(pair[side]).region) return false;
    const bool sends = step.edge->kind == ActionKind::send;
    const bool counts = step.edge->peer == model_.owner(pair[other]) &&
                        ((sends && side == 0) || branch_has(pair[other], step.message));
    if (counts && sends) {
      if (pair[2 + side] != kNone) continue;
      after[2 + side] = step.message;
    } else if (counts) {
      if (pair[2 + other] != step.message && (pair[2 + other] != kNone || !other_has_ended))
        continue;
      after[2 + other] = kNone;
    }
    next.push_back(after);
  }
  return true;
}

bool Handovers::stays_awaited(const Pair& start) {
  if (const auto known = verdicts_.find(start); known != verdicts_.end()) return known->second;
  std::set<Pair> seen;
  for (std::vector<Pair> open = {start}; !open.empty();) {
    const Pair pair = open.back();
    open.pop_back();
    if (!seen.insert(pair).second) continue;
    const bool is_early = pair[2] != kNone && !can_read(pair[1], pair[2]);
    // The sender comes last, so that a wrong partner is found out at once.
    if (is_early || !follow(pair, 1, open) || !follow(pair, 0, open))
      return verdicts_[start] = false;
  }
  for (const Pair& pair : seen) verdicts_[pair] = true;
  return true;
}

}  // namespace troupe::protocols
