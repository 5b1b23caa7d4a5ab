#pragma once

#include <algorithm>

#include "projection/automaton.hpp"

/// How tokens move, for the monitor and the checker alike. Each keeps its own kind of `Marking`:
///
///     count(state), add(state), remove(state)    the tokens on a state
///     rounds(join), open(join), close(join)      the open rounds of a loop
///     is_complete(join)                          whether every input of a `par`'s join has a token
///     pass(fork)                                 optional: a fork or spawn is about to open
namespace troupe::protocols {

template <class Marking>
void place_token(const Automaton& automaton, Marking& marking, StateId id);

/// Puts a token on each branch of a fork or spawn, except `skipped`.
template <class Marking>
void open_branches(const Automaton& automaton, Marking& marking, StateId id,
                   std::uint32_t skipped) {
  const Automaton::State& fork = automaton.states[id];
  if constexpr (requires { marking.pass(id); }) marking.pass(id);
  if (fork.kind == Automaton::State::Kind::spawn) marking.open(fork.join);
  for (std::uint32_t branch = 0; branch < fork.next.size(); ++branch) {
    if (branch != skipped) place_token(automaton, marking, fork.next[branch]);
  }
}

template <class Marking>
void place_token(const Automaton& automaton, Marking& marking, StateId id) {
  using Kind = Automaton::State::Kind;
  const Automaton::State& state = automaton.states[id];
  if (state.join == kNone) return marking.add(id);
  if (state.kind == Kind::fork || state.kind == Kind::spawn)
    return open_branches(automaton, marking, id, kNone);
  if (state.kind == Kind::round_end) {
    marking.close(state.join);
  } else {
    marking.add(id);
  }
  const Automaton::Join& join = automaton.joins[state.join];
  while ((state.kind == Kind::branch_end || marking.rounds(state.join) == 0) &&
         marking.is_complete(state.join)) {
    for (const StateId input : join.inputs) marking.remove(input);
    place_token(automaton, marking, join.after);
  }
}

/// Whether an edge whose source has a token may be taken.
template <class Marking>
bool may_take(const Automaton::Link& link, const Marking& marking) {
  return std::all_of(link.leaves.begin(), link.leaves.end(),
                     [&](JoinId loop) { return marking.rounds(loop) == 0; });
}

template <class Marking>
void take_edge(const Automaton& automaton, Marking& marking, const Automaton::Link& link) {
  marking.remove(link.source);
  for (const auto& [fork, branch] : link.openings) open_branches(automaton, marking, fork, branch);
  place_token(automaton, marking, link.target);
}

}  // namespace troupe::protocols
