#pragma once

#include "monitor/incarnations.hpp"
#include "monitor/round_values.hpp"
#include "monitor/tables.hpp"
#include "projection/tokens.hpp"

namespace troupe::protocols {

/// The tokens of a machine with `par`. Steps allocate only to keep values for open rounds.
class Monitor::Branches {
 public:
  Branches(const Machine& machine, Incarnations* incarnations)
      : machine_(machine),
        incarnations_(incarnations),
        automaton_(machine.tables().automaton),
        places_(automaton_.states.size()),
        joins_(automaton_.joins.size()),
        open_(automaton_.states.size()) {
    std::size_t senders = 0;
    for (const Automaton::State& state : automaton_.states) senders += state.awaited.size();
    turned_to_.resize(senders);
    const auto is_copied = [](const Region& region) { return region.is_copied; };
    if ((automaton_.cells != 0 || incarnations != nullptr) &&
        std::any_of(automaton_.regions.begin(), automaton_.regions.end(), is_copied))
      values_.emplace(automaton_);
    place_token(automaton_, *this, 0);
    summarise();
  }

  /// For the copy of a monitor, which has incarnations of its own.
  Branches(const Branches& other, Incarnations* incarnations) : Branches(other) {
    incarnations_ = incarnations;
  }

  [[nodiscard]] const Machine::Stop& summary() const { return summary_; }
  /// The states that have a token and edges.
  [[nodiscard]] std::span<const StateId> open_states() const { return {open_.data(), open_count_}; }
  [[nodiscard]] std::span<const Slot> turned_to() const {
    return {turned_to_.data(), turned_count_};
  }

  [[nodiscard]] bool is_enabled(EdgeId edge) const {
    const Automaton::Link& link = automaton_.links[edge];
    return count(link.source) != 0 && may_take(link, *this);
  }

  void take(const Edge& edge) {
    turned_count_ = 0;
    if (values_) values_->begin_step(automaton_.link_of(edge).source);
    const HopTable::Hop& hop =
        machine_.tables().hops.find(action_key(edge.kind, edge.peer, edge.label));
    if (hop.edge != kNone) {
      remove(hop.source);
      add(edge.target);
    } else {
      take_edge(automaton_, *this, automaton_.link_of(edge));
    }
    if (values_) values_->end_step();
    summarise();
  }

  /// The kept values that go with the edge, or null if all branches share the monitor's.
  [[nodiscard]] RoundValues::Cells* cells_for(const Edge& edge) {
    return values_ ? &values_->at(automaton_.link_of(edge).source) : nullptr;
  }

  /// Null unless rounds can be open and have something to keep apart.
  [[nodiscard]] RoundValues* values() { return values_ ? &*values_ : nullptr; }

  void begin_turn() {
    ++turn_;
    owing_ = 0;
  }

  // What tokens.hpp asks of a marking.
  [[nodiscard]] std::uint32_t count(StateId id) const { return places_[id].tokens; }
  [[nodiscard]] std::uint32_t rounds(JoinId join) const { return joins_[join].rounds; }
  [[nodiscard]] bool is_complete(JoinId join) const {
    return joins_[join].arrived == automaton_.joins[join].width &&
           (!values_ || values_->may_join(join));
  }
  void pass(StateId fork) {
    const RoundId round = values_ ? values_->pass(fork) : kSpine;
    if (incarnations_ != nullptr) incarnations_->enter(automaton_.states[fork], round);
  }
  void open(JoinId join) {
    ++joins_[join].rounds;
    if (!values_) return;
    const auto [parent, round] = values_->open(join);
    if (incarnations_ != nullptr) incarnations_->copy(parent, round);
  }
  void close(JoinId join) { --joins_[join].rounds; }

  void add(StateId id) {
    if (values_) values_->add(id);
    const Machine::Stop& stop = machine_.stops_[id];
    Place& place = places_[id];
    if (stop.owes) {
      place.fresh = place.turn == turn_ ? place.fresh + 1 : 1;
      place.turn = turn_;
      ++owing_;
    }
    if (place.tokens++ != 0) return;
    if (stop.edge_count == 0) {
      if (const JoinId join = automaton_.states[id].join; join != kNone) ++joins_[join].arrived;
      return;
    }
    place.rank = open_count_++;
    open_[place.rank] = id;
    awaiting_ += stop.awaits ? 1 : 0;
    for (const Slot sender : std::span(stop.awaited, stop.awaited_count))
      turned_to_[turned_count_++] = sender;
  }

  void remove(StateId id) {
    if (values_) values_->remove(id);
    const Machine::Stop& stop = machine_.stops_[id];
    Place& place = places_[id];
    if (place.turn == turn_ && place.fresh != 0) {
      --place.fresh;
      --owing_;
    }
    if (--place.tokens != 0) return;
    if (stop.edge_count == 0) {
      --joins_[automaton_.states[id].join].arrived;
      return;
    }
    const StateId last = open_[--open_count_];
    open_[place.rank] = last;
    places_[last].rank = place.rank;
    awaiting_ -= stop.awaits ? 1 : 0;
  }

 private:
  struct Place {
    std::uint32_t tokens = 0;
    std::uint32_t rank = 0;  ///< In `open_`.
    /// The tokens that came in that turn, for a state that only the role's own act can leave.
    std::uint32_t fresh = 0, turn = 0;
  };
  struct Waiting {
    std::uint32_t arrived = 0, rounds = 0;
  };

  void summarise() {
    summary_.edge_count = open_count_;
    summary_.owes = owing_ != 0;
    summary_.awaits = awaiting_ != 0;
    summary_.rests = open_count_ == 1 && machine_.stops_[open_[0]].rests;
  }

  Branches(const Branches&) = default;

  const Machine& machine_;
  Incarnations* incarnations_;
  const Automaton& automaton_;
  Machine::Stop summary_;
  std::vector<Place> places_;
  std::vector<Waiting> joins_;
  std::vector<StateId> open_;
  std::vector<Slot> turned_to_;
  std::optional<RoundValues> values_;
  std::uint32_t open_count_ = 0, turned_count_ = 0, awaiting_ = 0, owing_ = 0, turn_ = 0;
};

}  // namespace troupe::protocols
