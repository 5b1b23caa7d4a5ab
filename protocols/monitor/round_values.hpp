#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "projection/automaton.hpp"

namespace troupe::protocols {

/// The round that each token belongs to, and the values that each round keeps for assertions. A
/// round starts with a copy of those known when it opens, so that later rounds do not overwrite
/// what it still needs. Of the tokens on one state, the oldest moves first, unless a round has the
/// focus.
class RoundValues {
 public:
  using Cells = std::vector<std::string>;

  explicit RoundValues(const Automaton& automaton)
      : automaton_(&automaton), rounds_{{Cells(automaton.cells), {}}} {}

  /// That of the token that would move from this state.
  [[nodiscard]] RoundId round_at(StateId state) const {
    if (!is_copied(state)) return kSpine;
    return has_focus_at(state) ? focus_ : queues_.at(state).front();
  }
  [[nodiscard]] Cells& at(StateId state) { return rounds_[round_at(state)].cells; }
  [[nodiscard]] const Cells& of(RoundId round) const { return rounds_[round].cells; }

  /// Those with a token on a state that has one, oldest first.
  [[nodiscard]] const std::deque<RoundId>& rounds_at(StateId state) const {
    static const std::deque<RoundId> kOnlySpine = {kSpine};
    return is_copied(state) ? queues_.at(state) : kOnlySpine;
  }
  /// One more than the highest number of a round.
  [[nodiscard]] RoundId bound() const { return static_cast<RoundId>(rounds_.size()); }
  [[nodiscard]] bool is_open(RoundId round) const { return !rounds_[round].states.empty(); }
  [[nodiscard]] bool holds(RoundId round, StateId state) const {
    return std::ranges::count(rounds_[round].states, state) != 0;
  }

  /// From the first call on, the rounds are told apart: each step leaves the focus on its round,
  /// and a `par` within a round waits for that round's branches.
  void focus_on(RoundId round) {
    are_told_apart_ = true;
    focus_ = round;
  }
  [[nodiscard]] RoundId focus() const { return focus_; }
  [[nodiscard]] bool has_focus() const { return focus_ != kSpine; }
  [[nodiscard]] bool has_focus_at(StateId state) const { return holds(focus_, state); }

  [[nodiscard]] bool may_join(JoinId join) const {
    return !are_told_apart_ ||
           std::ranges::all_of(automaton_->joins[join].inputs, [&](StateId input) {
             return !is_copied(input) || ends_rounds(input) || holds(moving_, input);
           });
  }

  void begin_step(StateId source) {
    moving_ = round_at(source);
    if (are_told_apart_) focus_ = moving_;
    opened_.clear();
  }

  /// Returns the round in which the fork lies.
  RoundId pass(StateId fork) { return forking_ = round_for(fork); }

  /// Returns the round that the new one starts from, and the new one.
  std::pair<RoundId, RoundId> open(JoinId join) {
    if (released_.empty()) {
      released_.push_back(bound());
      rounds_.emplace_back();
    }
    const RoundId spare = released_.back();
    released_.pop_back();
    touched_.push_back(spare);
    rounds_[spare].cells = rounds_[forking_].cells;
    opened_[join] = spare;
    return {forking_, spare};
  }

  void add(StateId state) {
    if (!is_copied(state)) return;
    const RoundId round = round_for(state);
    queues_[state].push_back(round);
    rounds_[round].states.push_back(state);
  }

  void remove(StateId state) {
    if (!is_copied(state)) return;
    const RoundId round = round_at(state);
    std::vector<StateId>& states = rounds_[round].states;
    states.erase(std::ranges::find(states, state));
    std::deque<RoundId>& queue = queues_[state];
    queue.erase(std::ranges::find(queue, round));
    touched_.push_back(round);
    // What follows an inner loop belongs to the round around it, not to its last round.
    if (!ends_rounds(state)) return;
    moving_ = round;
    opened_.clear();
    if (are_told_apart_) focus_ = round;
  }

  void end_step() {
    std::sort(touched_.begin(), touched_.end());
    touched_.erase(std::unique(touched_.begin(), touched_.end()), touched_.end());
    for (const RoundId round : touched_) {
      if (!is_open(round)) released_.push_back(round);
    }
    touched_.clear();
    if (are_told_apart_ && !opened_.empty()) focus_ = opened_.rbegin()->second;
    if (!is_open(focus_)) focus_ = kSpine;
  }

 private:
  struct Round {
    Cells cells;
    std::vector<StateId> states;  ///< Where its tokens are.
  };

  [[nodiscard]] bool is_copied(StateId state) const { return automaton_->states[state].is_copied; }
  [[nodiscard]] bool ends_rounds(StateId state) const {
    return automaton_->states[state].kind == Automaton::State::Kind::rounds_end;
  }

  /// The round of a token that the present step puts on the state.
  [[nodiscard]] RoundId round_for(StateId state) const {
    if (!is_copied(state)) return kSpine;
    for (RegionId at = automaton_->states[state].region; at != 0;
         at = automaton_->regions[at].parent) {
      if (const auto fresh = opened_.find(automaton_->regions[at].join); fresh != opened_.end())
        return fresh->second;
    }
    return moving_;
  }

  const Automaton* automaton_;
  std::vector<Round> rounds_;
  std::map<StateId, std::deque<RoundId>> queues_;
  std::map<JoinId, RoundId> opened_;
  std::vector<RoundId> touched_, released_;
  RoundId moving_ = kSpine, forking_ = kSpine, focus_ = kSpine;
  bool are_told_apart_ = false;
};

}  // namespace troupe::protocols
