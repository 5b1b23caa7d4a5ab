#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "checking/components.hpp"
#include "projection/automaton.hpp"
#include "projection/lookahead.hpp"

namespace troupe::protocols {

/// Something that holds in a state of the whole session. In order, the numbers stand for a token on
/// a role's state, an open round, a promise to repeat an edge, one side of a pair whose connection
/// is not as it started, and a message in a buffer.
using Fact = std::uint32_t;
/// Sorted. Tokens and rounds may occur more than once.
using Facts = std::span<const Fact>;
/// An edge of some role.
using StepId = std::uint32_t;

struct Move {
  StepId step = kNone;
  StepId partner = kNone;  ///< The accept that goes with a connect.
};

/// All the roles' machines, with one buffer slot for each ordered pair.
///
/// An introduced role has one incarnation at a time: the next introduction waits for its end.
class Model {
 public:
  static constexpr std::uint32_t kOpenRounds = 4;

  struct Player {
    Automaton automaton;
    Fact first_token = 0, first_round = 0;
    StepId first_step = 0;
    bool is_introduced = false, has_rounds = false;
    std::optional<Lookahead> lookahead;
    /// Its states' cycles, in unfair mode.
    Components loops;
  };

  struct Step {
    Slot slot = kNone;
    const Edge* edge = nullptr;
    const Automaton::Link* link = nullptr;
    /// What it sends or reads, and the range of all that this buffer may hold.
    Fact message = kNone, buffer_begin = 0, buffer_end = 0;
    /// This role's side of the connection, or kNone if that never changes.
    Fact side = kNone;
    /// In unfair mode: once taken, it is the only edge of its state until the loop is left.
    bool promises = false;
  };

  struct Message {
    Slot sender, receiver;
    SignatureId signature;
    LabelId label;
    Fact side;  ///< The receiver's.
  };

  /// Throws Fault past a limit.
  Model(const Layout& layout, bool unfair);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] bool is_unfair() const { return unfair_; }
  [[nodiscard]] const Player& player(Slot slot) const { return players_[slot]; }
  [[nodiscard]] const std::vector<Step>& steps() const { return steps_; }
  [[nodiscard]] const Message& message(Fact fact) const { return messages_[fact - first_message_]; }
  [[nodiscard]] Slot owner(Fact token) const { return owners_[token]; }
  [[nodiscard]] const Automaton::State& state(Fact token) const {
    const Player& player = players_[owner(token)];
    return player.automaton.states[token - player.first_token];
  }
  [[nodiscard]] std::span<const Step> steps_of(Fact token) const {
    return std::span(steps_).subspan(players_[owner(token)].first_step + state(token).first_edge,
                                     state(token).edge_count);
  }
  [[nodiscard]] StepId id_of(const Step& step) const {
    return static_cast<StepId>(&step - steps_.data());
  }

  [[nodiscard]] Facts tokens(Facts facts) const {
    return within(facts, 0, static_cast<Fact>(owners_.size()));
  }
  [[nodiscard]] Facts tokens(Facts facts, Slot slot) const;
  [[nodiscard]] Facts messages(Facts facts) const { return within(facts, first_message_, kNone); }
  /// What the step's buffer holds, or kNone.
  [[nodiscard]] Fact buffered(Facts facts, const Step& step) const;
  [[nodiscard]] bool is_connected(Facts facts, Fact side) const;
  /// At its initial accept, where it may be left waiting.
  [[nodiscard]] bool is_at_rest(Facts facts, Fact token) const;

  [[nodiscard]] std::vector<Fact> start() const;
  /// Appends what a token can do. A connection is listed for the role that connects.
  void list_moves(Facts facts, Fact token, std::vector<Move>& moves) const;
  void apply(Move move, std::vector<Fact>& facts) const;

  static Facts within(Facts facts, Fact begin, Fact end) {
    const auto first = std::lower_bound(facts.begin(), facts.end(), begin);
    return {first, std::lower_bound(first, facts.end(), end)};
  }

 private:
  void add_players();
  void add_steps();
  void add_buffers();
  [[nodiscard]] bool own_side_allows(Facts facts, const Step& step) const;
  void advance(const Step& step, std::vector<Fact>& facts) const;

  const Layout& layout_;
  bool unfair_;
  std::deque<Player> players_;
  std::vector<Slot> owners_;
  std::vector<Step> steps_;
  std::vector<Message> messages_;
  Fact first_promise_ = 0, first_message_ = 0;
};

/// Where a state's token, or those that it forks, can be next. `through_joins` adds the step from
/// the end of a branch to what follows its `par`.
std::vector<StateId> successors(const Automaton& automaton, StateId id, bool through_joins);

}  // namespace troupe::protocols
