#pragma once

#include <string>
#include <vector>

#include "monitor/round_values.hpp"
#include "monitor/tables.hpp"

namespace troupe::protocols {

/// An assertion as one end of a message sees it.
struct Claim {
  /// With the message's own fields by place and the indices filled in. Empty for no assertion.
  std::string shape;
  /// The earlier fields that it uses, each with the value that this end has.
  std::vector<std::pair<std::string, std::string>> values;
  const Assertion* assertion = nullptr;
};

/// Which incarnation one end of a message means by an introduced role's name.
struct Belief {
  enum class Ground : std::uint8_t {
    /// A count or hearsay, which may be too low.
    guess,
    sure,
    /// Sure, and the role tells its open rounds apart by it.
    round,
    /// As the role's introducer had it.
    inherited,
    /// The role is that incarnation, or was brought in through it.
    ancestry,
  };

  Slot slot = kNone;
  std::uint32_t number = 0;
  Ground ground = Ground::guess;
};

/// What a rehearsal must know of a monitor, beyond what a session asks of it.
class MonitorView {
 public:
  explicit MonitorView(const Monitor& monitor)
      : monitor_(monitor), tables_(monitor.machine().tables()), automaton_(tables_.automaton) {}

  /// Equal for monitors of one machine that will behave alike.
  [[nodiscard]] std::string fingerprint() const;
  [[nodiscard]] std::vector<StateId> open_states() const;
  [[nodiscard]] bool has_one_token() const;
  [[nodiscard]] std::uint32_t most_open_rounds() const;
  [[nodiscard]] RoundId round_of(const Edge& edge) const { return monitor_.round_of(edge); }
  /// Those in which the role may choose to take an edge of its own.
  [[nodiscard]] std::vector<RoundId> rounds_for(const Edge& edge) const;
  /// Whether the edge is about an incarnation that only its own round deals with.
  [[nodiscard]] bool stays_in_round(const Edge& edge) const;
  /// Whether the edge reads from whichever incarnation comes first.
  [[nodiscard]] bool takes_any_incarnation(const Edge& edge) const;
  /// Whether no other branch can change which incarnations the edge is about.
  [[nodiscard]] bool is_settled(const Edge& edge) const;

  /// One for each introduction around the edge, unless the round has yet to learn its incarnation.
  [[nodiscard]] std::vector<Belief> beliefs(const Edge& edge, RoundId round) const;
  /// Whether incarnations of its introducer may number the slot's out of the protocol's order.
  [[nodiscard]] bool is_raced_for(Slot slot) const;

  /// One for each statement that the edge stands for.
  [[nodiscard]] std::vector<Claim> claims(const Edge& edge) const;
  /// Values are all nil, but for those of one marked message in a run. Two ends that disagree on a
  /// value in some run also do so in one of these.
  [[nodiscard]] std::string payload(const Edge& edge, bool is_marked) const;
  [[nodiscard]] bool keeps_values(const Edge& edge) const;

 private:
  [[nodiscard]] const RoundValues* rounds() const;
  void add_round(RoundId round, std::string& print) const;

  const Monitor& monitor_;
  const Machine::Tables& tables_;
  const Automaton& automaton_;
};

}  // namespace troupe::protocols
