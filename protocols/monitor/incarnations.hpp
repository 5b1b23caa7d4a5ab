#pragma once

#include <vector>

#include "monitor/lineages.hpp"

namespace troupe::protocols {

/// Which incarnation each introduced role's name means to one role, in each of its rounds.
///
/// A role that enters the scope of an introduction takes it to be the one after the newest that it
/// has heard of. That is a guess, too low if there were scopes in which it had no part, and the
/// messages that it reads in the scope correct it.
class Incarnations {
 public:
  using Id = Lineages::Id;

  struct Binding {
    std::uint32_t number = 0;
    bool is_guess = true;
  };

  Incarnations(const Lineages& lineages, const Origin* birth);

  [[nodiscard]] const Lineages& lineages() const { return *lineages_; }
  [[nodiscard]] std::uint32_t newest(Id id) const { return bindings_[id].number; }
  [[nodiscard]] const Binding& in(RoundId round, Id id) const {
    return bindings_[place(round, id)];
  }
  /// As it will be once the role has entered the scopes that the edge opens.
  [[nodiscard]] Binding at(const Edge& edge, RoundId round, Id id) const;
  [[nodiscard]] bool opens(const Edge& edge, Id id) const {
    return (edge.opens >> lineages_->all()[id].bit & 1U) != 0;
  }
  /// Whether the edge's round has yet to learn its incarnation, and so takes any that is new.
  [[nodiscard]] bool is_first_meeting(const Edge& edge, Id id) const;
  /// The incarnation that a message is about, in the sender's view, or 0.
  [[nodiscard]] std::uint32_t named_by(const Origin& origin, Slot sender, Id id) const;

  void enter(const Automaton::State& fork, RoundId round);
  void copy(RoundId parent, RoundId round);
  void meet(const Edge& edge, RoundId round, const Origin* origin);
  void stamp(const Edge& edge, RoundId round, std::vector<std::uint32_t>& known) const;

 private:
  [[nodiscard]] std::size_t place(RoundId round, Id id) const {
    return (std::size_t{round} + 1) * lineages_->all().size() + id;
  }
  [[nodiscard]] Binding next(RoundId round, Id id) const;
  [[nodiscard]] Binding corrected(const Edge& edge, Id id, Binding own, std::uint32_t named) const;
  void bind(RoundId round, Id id, Binding binding);

  const Lineages* lineages_;
  /// A row of the newest, and then a row for each round.
  std::vector<Binding> bindings_;
};

}  // namespace troupe::protocols
