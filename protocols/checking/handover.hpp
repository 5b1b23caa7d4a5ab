#pragma once

#include <array>
#include <map>
#include <set>
#include <span>
#include <vector>

#include "checking/model.hpp"

namespace troupe::protocols {

/// Branches of a `par` that send to one peer compete for its buffer, so the order of their sends
/// would have to be explored. It cannot matter where each message finds its reader waiting: no
/// buffer then stays full. Such a send and its read are taken as one move, which commutes with all
/// others.
class Handovers {
 public:
  explicit Handovers(const Model& model);

  /// The step that can read this one's message now, and can do nothing until this step's branch
  /// sends. Otherwise kNone.
  [[nodiscard]] StepId reader_of(Facts facts, const Model::Step& step) const;
  /// Whether all that the token's branch may yet send to the peer will find its reader waiting.
  bool is_always_awaited(Facts facts, Fact token, Slot peer);

 private:
  /// One branch of each of two roles: their tokens, then what each has sent and the other not read.
  using Pair = std::array<Fact, 4>;

  [[nodiscard]] bool is_plain(const Model::Step& step) const;
  [[nodiscard]] bool branch_has(Fact token, Fact message) const;
  [[nodiscard]] bool can_read(Fact token, Fact message) const;
  /// Appends what the pair can be after a move of one side. False if a step is not plain.
  bool follow(const Pair& pair, std::size_t side, std::vector<Pair>& next) const;
  bool stays_awaited(const Pair& start);

  const Model& model_;
  /// Which messages each region of each slot sends or reads.
  std::set<std::tuple<Slot, RegionId, Fact>> uses_;
  std::map<Pair, bool> verdicts_;
};

}  // namespace troupe::protocols
