#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <string>
#include <vector>

#include "projection/automaton.hpp"

namespace troupe::protocols {

/// The values that a role keeps for assertions, where rounds may be open. A round starts with a
/// copy of those known when it opens, so that later rounds do not overwrite what it still needs. Of
/// the tokens on one state, the oldest moves first.
class RoundValues {
 public:
  using Cells = std::vector<std::string>;

  explicit RoundValues(const Automaton& automaton)
      : automaton_(&automaton), sets_{{Cells(automaton.cells), 1}} {}

  /// Those of the token that would move from this state.
  [[nodiscard]] Cells& at(StateId state) { return sets_[set_at(state)].cells; }

  void begin_step(StateId source) {
    moving_ = set_at(source);
    opened_.clear();
  }

  void open(JoinId join) {
    if (released_.empty()) {
      released_.push_back(sets_.size());
      sets_.emplace_back();
    }
    const std::size_t spare = released_.back();
    released_.pop_back();
    touched_.push_back(spare);
    sets_[spare].cells = sets_[moving_].cells;
    opened_[join] = spare;
  }

  void add(StateId state) {
    if (!automaton_->states[state].is_copied) return;
    std::size_t set = moving_;
    for (RegionId at = automaton_->states[state].region; at != 0 && set == moving_;
         at = automaton_->regions[at].parent) {
      if (const auto fresh = opened_.find(automaton_->regions[at].join); fresh != opened_.end())
        set = fresh->second;
    }
    queues_[state].push_back(set);
    ++sets_[set].users;
  }

  void remove(StateId state) {
    if (!automaton_->states[state].is_copied) return;
    --sets_[set_at(state)].users;
    touched_.push_back(set_at(state));
    queues_[state].pop_front();
  }

  void end_step() {
    std::sort(touched_.begin(), touched_.end());
    touched_.erase(std::unique(touched_.begin(), touched_.end()), touched_.end());
    for (const std::size_t set : touched_) {
      if (sets_[set].users == 0) released_.push_back(set);
    }
    touched_.clear();
  }

 private:
  struct Set {
    Cells cells;
    std::size_t users = 0;
  };

  [[nodiscard]] std::size_t set_at(StateId state) const {
    return automaton_->states[state].is_copied ? queues_.at(state).front() : 0;
  }

  const Automaton* automaton_;
  /// The first is for all that lies outside the rounds.
  std::vector<Set> sets_;
  std::map<StateId, std::deque<std::size_t>> queues_;
  std::map<JoinId, std::size_t> opened_;
  std::vector<std::size_t> touched_, released_;
  std::size_t moving_ = 0;
};

}  // namespace troupe::protocols
