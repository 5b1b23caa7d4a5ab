#pragma once

#include <set>

#include "projection/automaton.hpp"

namespace troupe::protocols {

/// What a rehearsal can read off one role's machine before it starts.
struct Review {
  explicit Review(const Automaton& automaton);

  /// Whether this end of some message might apply another assertion, or use other values, than the
  /// far end. It cannot if it always knows the statement, and uses what it last told or heard from
  /// that very peer.
  bool may_disagree = false;
  /// Whether any step of one branch or round may change what the others do; and whether they may
  /// send to the same peers, other than those below.
  bool has_entangled_steps = false, has_entangled_sends = false;
  /// The peers to which several branches send.
  std::set<Slot> contended;
};

}  // namespace troupe::protocols
