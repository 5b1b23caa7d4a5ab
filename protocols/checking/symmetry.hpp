#pragma once

#include <vector>

#include "checking/model.hpp"

namespace troupe::protocols {

/// The steps of `m() from A to W[1..N]` that start with this one, where A has no other branch open.
/// Any other step gives just itself.
std::vector<StepId> broadcast_from(const Model& model, StepId first);

/// The pairs of neighbours in a group that can change places: swapping them maps every role's
/// machine onto a machine, if each broadcast is taken as one step. That is worked out from the
/// machines, and never assumed.
class Symmetry {
 public:
  explicit Symmetry(const Model& model);

  [[nodiscard]] bool is_trivial() const { return swaps_ == 0; }
  /// Swaps neighbours while that makes the state smaller, so that most states that differ only in
  /// the members' names become one.
  void normalise(std::vector<Fact>& facts);
  /// Drops each move that mirrors another, by a swap that leaves the state as it is.
  void drop_mirrored(Facts facts, std::vector<Move>& moves);
  /// How many facts it has looked at, in all.
  [[nodiscard]] std::size_t work() const { return work_; }

 private:
  using Swap = std::uint32_t;

  [[nodiscard]] Fact image_of(Fact fact, Swap swap) const;
  /// Fills `moved_` and `swapped_` with the facts that the swap changes, before and after, sorted.
  void apply(Swap swap, Facts facts);

  const Model& model_;
  Swap swaps_ = 0;
  /// By fact: the swaps that change it, and into what.
  std::vector<std::vector<std::pair<Swap, Fact>>> images_;
  std::vector<Fact> moved_, swapped_;
  std::size_t work_ = 0;
};

}  // namespace troupe::protocols
