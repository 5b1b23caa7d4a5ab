#pragma once

#include <vector>

#include "checking/handover.hpp"
#include "checking/model.hpp"

namespace troupe::protocols {

/// Partial-order reduction by stubborn sets (Valmari). A set of tokens is stubborn if nothing that
/// the other tokens can do on their own enables, disables or fails to commute with its moves. It is
/// then enough to explore those moves, provided that no move is put off for ever.
class Reduction {
 public:
  explicit Reduction(const Model& model);

  /// The moves of a small stubborn set; none only if nothing can move. It stays with the roles that
  /// moved `last` while it can, so that independent loops add their states and do not multiply
  /// them. A send whose `partner` is a read is a handover: see Handovers.
  std::vector<Move> choose(Facts facts, Move last);
  /// The moves of a stubborn set that has this one's step.
  std::vector<Move> starting_with(Facts facts, Move move);
  /// The moves of the stubborn set around that token, and then whether another is in that set.
  std::vector<Move> around(Facts facts, Fact token);
  [[nodiscard]] bool has_included(Fact token) const { return stamps_[token] == stamp_; }
  /// How many tokens it has looked at, in all.
  [[nodiscard]] std::size_t work() const { return work_; }

 private:
  /// The ways in which a role deals with one peer.
  enum class Use : std::uint8_t { send, read, link };

  /// For a role with `par`: the uses that each state's branch may still make.
  struct Futures {
    std::vector<Slot> peers;  ///< Sorted.
    std::size_t words = 0;
    std::vector<std::uint64_t> bits;

    explicit Futures(const Automaton& automaton);
    /// kNone for a role that is no peer.
    [[nodiscard]] std::uint32_t bit_of(Slot peer, Use use) const;
    [[nodiscard]] bool has(StateId state, std::uint32_t bit) const {
      return state != kNone && (bits[state * words + bit / 64] >> bit % 64 & 1U) != 0;
    }
  };

  void begin(Facts facts);
  void include(Fact token);
  /// Includes enough tokens that the others cannot make the role use the peer in that way.
  void hold(Slot slot, Slot peer, Use use);
  void hold_for(const Model::Step& step);
  /// Completes the set that was begun, and returns its moves.
  std::vector<Move> close();
  std::vector<Move> smallest_within(std::vector<Move> moves);
  /// The token's moves, if each can be a handover.
  std::vector<Move> handovers_of(Fact token);
  /// The handovers of one token among the movers, if those are fewer.
  std::vector<Move> prefer_handovers(std::vector<Move> moves);
  [[nodiscard]] Fact mover_of(Move move) const;

  const Model& model_;
  Handovers handovers_;
  std::vector<Futures> futures_;  ///< By slot.
  Facts facts_;
  std::vector<Fact> members_;
  /// By token and by join (numbered as its rounds are): the set that last had it, or a token in it.
  std::vector<std::uint64_t> stamps_;
  std::uint64_t stamp_ = 0;
  std::size_t work_ = 0;
};

/// Applies a move that may be a handover.
void take(const Model& model, Move move, std::vector<Fact>& facts);

}  // namespace troupe::protocols
