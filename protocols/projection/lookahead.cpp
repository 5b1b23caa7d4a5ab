#include "projection/lookahead.hpp"

#include <algorithm>
#include <unordered_set>

namespace troupe::protocols {

Lookahead::Lookahead(const Automaton& automaton)
    : automaton_(automaton), entrances_(automaton.states.size()) {
  for (StateId id = 0; id < automaton.states.size(); ++id) {
    const Automaton::State& state = automaton.states[id];
    for (const StateId next : state.next) entrances_[next].push_back({id, kNone, kNone});
    bool only_reads = state.awaited.size() == 1;
    for (const Edge& edge : automaton.edges_of(state)) {
      const Entrance entrance{id, automaton.id_of(edge), kNone};
      const Automaton::Link& link = automaton.link_of(edge);
      entrances_[link.target].push_back(entrance);
      for (const Automaton::Opening& opening : link.openings)
        entrances_[opening.fork].push_back(entrance);
      const bool reads = is_read(edge.kind, edge.peer, automaton.self);
      if (reads) readers_[action_key(edge.kind, edge.peer, edge.label)].push_back(entrance.edge);
      only_reads &= reads;
    }
    if (only_reads) dependants_[state.awaited[0]].push_back(id);
  }
  for (JoinId id = 0; id < automaton.joins.size(); ++id) {
    const Automaton::Join& join = automaton.joins[id];
    for (const StateId input : join.inputs) entrances_[join.after].push_back({input, kNone, id});
  }
}

// A branch that needs a later message of the peer cannot end, nor can any `par` around it.
std::vector<JoinId> Lookahead::joins_held_up(Slot peer,
                                             const std::function<bool(StateId)>& has_token) const {
  std::vector<JoinId> joins;
  const auto dependants = dependants_.find(peer);
  if (dependants == dependants_.end()) return joins;
  for (const StateId id : dependants->second) {
    if (!has_token(id)) continue;
    for (RegionId at = automaton_.states[id].region; at != 0; at = automaton_.regions[at].parent) {
      joins.push_back(automaton_.regions[at].join);
    }
  }
  return joins;
}

// It searches backwards from the message, and so stays within the branch that the message is for.
bool Lookahead::can_reach(ActionKind kind, Slot peer, LabelId label,
                          const std::function<bool(StateId)>& has_token) const {
  const auto readers = readers_.find(action_key(kind, peer, label));
  if (readers == readers_.end()) return false;
  const std::vector<JoinId> held_up = joins_held_up(peer, has_token);
  const auto is_held_up = [&](JoinId join) {
    return std::find(held_up.begin(), held_up.end(), join) != held_up.end();
  };
  std::unordered_set<StateId> seen;
  std::vector<StateId> open;
  const auto step_back = [&](const Entrance& entrance) {
    if (entrance.edge != kNone) {
      const std::vector<JoinId>& leaves = automaton_.links[entrance.edge].leaves;
      if (std::any_of(leaves.begin(), leaves.end(), is_held_up)) return;
    }
    if (!is_held_up(entrance.join) && seen.insert(entrance.source).second)
      open.push_back(entrance.source);
  };
  for (const EdgeId edge : readers->second) step_back({automaton_.links[edge].source, edge, kNone});
  while (!open.empty()) {
    const StateId id = open.back();
    open.pop_back();
    if (has_token(id)) return true;
    for (const Entrance& entrance : entrances_[id]) {
      const Edge* edge = entrance.edge == kNone ? nullptr : &automaton_.edges[entrance.edge];
      if (edge == nullptr || edge->peer != peer || !is_read(edge->kind, peer, automaton_.self))
        step_back(entrance);
    }
  }
  return false;
}

}  // namespace troupe::protocols
