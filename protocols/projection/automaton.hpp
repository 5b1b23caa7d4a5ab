#pragma once

#include <span>
#include <vector>

#include "projection/graph.hpp"

namespace troupe::protocols {

using StateId = std::uint32_t;
using EdgeId = std::uint32_t;

/// A role's states and edges. Each open branch has a token on a state, so `par` adds states and
/// never multiplies them.
struct Automaton {
  struct State {
    /// The others are as in the graph. Tokens pass a fork, a spawn and a round's end at once.
    enum class Kind : std::uint8_t { actions, fork, spawn, branch_end, round_end, rounds_end, end };
    Kind kind = Kind::end;
    /// The role may have ended here, though it has edges: it cannot tell two branches apart.
    bool may_finish = false;
    bool can_end = false;
    /// Whether a branch here can go on only by the role's own act, and whether by another's.
    bool owes = false, awaits = false;
    bool is_copied = false;
    RegionId region = 0;
    JoinId join = kNone;
    /// For a fork or spawn: the scopes around it, and those that are entered on the way to it, as
    /// in `Edge::opens`. Its branches share one incarnation, so none of them opens these.
    ScopeId scope = kNone;
    std::uint32_t opens = 0;
    EdgeId first_edge = 0;
    std::uint32_t edge_count = 0;
    std::vector<StateId> next;
    /// The senders that its edges read from, each once.
    std::vector<Slot> awaited;
  };

  /// Where a choice is made by acting in a branch of a `par`, that edge also opens the others.
  struct Opening {
    StateId fork = kNone;
    std::uint32_t taken_branch = 0;
    bool operator==(const Opening&) const = default;
  };

  struct Link {
    StateId source = kNone, target = kNone;
    std::uint32_t distance = kNone;
    const Term* term = nullptr;
    std::vector<Opening> openings;
    /// The edge leaves these loops, so they must have no open round.
    std::vector<JoinId> leaves;
    /// One for each statement that the edge stands for, or kNone. A payload must pass one of them.
    std::vector<std::uint32_t> guards;
    /// Where the action stands, which is past its openings.
    RegionId region = 0;
    ScopeId scope = kNone;
  };

  struct Join {
    std::uint32_t width = 1;
    std::vector<StateId> inputs;
    StateId after = kNone;
  };

  Slot self = kNone;
  /// The initial state is 0.
  std::vector<State> states;
  std::vector<Edge> edges;
  std::vector<Link> links;  ///< By edge.
  std::vector<Join> joins;
  std::vector<Region> regions;
  std::vector<IntroductionScope> scopes;
  std::vector<Guard> guards;
  std::uint32_t cells = 0;

  [[nodiscard]] bool has_branches() const { return !joins.empty(); }
  [[nodiscard]] std::span<const Edge> edges_of(const State& state) const {
    return {edges.data() + state.first_edge, state.edge_count};
  }
  [[nodiscard]] EdgeId id_of(const Edge& edge) const {
    return static_cast<EdgeId>(&edge - edges.data());
  }
  [[nodiscard]] const Link& link_of(const Edge& edge) const { return links[id_of(edge)]; }
};

/// For a monitor, edges that start alike are merged. For the model they stay apart, since a role
/// may follow the wrong one. Throws Fault where branches cannot be merged, and past a limit.
Automaton build_automaton(const Part& part, Purpose purpose);

/// As `troupe fsm` prints it.
std::string describe(const Layout& layout, const Edge& edge);

}  // namespace troupe::protocols
