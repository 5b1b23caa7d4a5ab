#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "projection/automaton.hpp"

namespace troupe::protocols {

/// The one test, for the monitor and the checker, of whether a message at the head of a sender's
/// queue is early or can never be read.
class Lookahead {
 public:
  explicit Lookahead(const Automaton& automaton);

  /// Whether some open branch can get to reading this before it reads anything else from the peer.
  [[nodiscard]] bool can_reach(ActionKind kind, Slot peer, LabelId label,
                               const std::function<bool(StateId)>& has_token) const;

 private:
  /// A way into a state: by an edge, through a join, or from a fork.
  struct Entrance {
    StateId source;
    EdgeId edge;
    JoinId join;
  };

  [[nodiscard]] std::vector<JoinId> joins_held_up(
      Slot peer, const std::function<bool(StateId)>& has_token) const;

  const Automaton& automaton_;
  std::vector<std::vector<Entrance>> entrances_;
  std::unordered_map<std::uint64_t, std::vector<EdgeId>> readers_;
  /// The states that can do nothing but read from one peer.
  std::unordered_map<Slot, std::vector<StateId>> dependants_;
};

}  // namespace troupe::protocols
