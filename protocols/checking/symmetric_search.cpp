#include "checking/symmetric_search.hpp"

#include <algorithm>

#include "checking/findings.hpp"
#include "checking/reduction.hpp"
#include "checking/state_table.hpp"
#include "checking/symmetry.hpp"

namespace troupe::protocols {
namespace {

/// A broadcast goes in ascending order, which a swap of members changes. So the moves that are
/// explored must be a stubborn set whatever that order is: either the whole broadcast at once, into
/// empty buffers, or a set that leaves its sender out.
class SymmetricSearch {
 public:
  explicit SymmetricSearch(const Model& model)
      : model_(model), symmetry_(model), reduction_(model) {}

  std::optional<std::size_t> run(std::size_t budget) {
    if (symmetry_.is_trivial()) return std::nullopt;
    add(model_.start());
    for (Visit id = 0; id < states_.size(); ++id) {
      const std::size_t work = reduction_.work() + kWorkForFact * symmetry_.work();
      if (states_.cost(arcs_, work) > budget || !expand(id)) return std::nullopt;
    }
    return all_can_end() ? std::optional(states_.size()) : std::nullopt;
  }

 private:
  static constexpr std::size_t kWorkForFact = 2;

  Visit add(std::vector<Fact> facts) {
    symmetry_.normalise(facts);
    const Visit id = states_.add(facts);
    sources_.resize(states_.size());
    return id;
  }

  bool expand(Visit id) {
    const std::vector<Fact> facts(states_[id].begin(), states_[id].end());
    if (has_torn_role(model_, facts) || find_lost_message(model_, facts)) return false;
    std::vector<Move> moves = choose(facts);
    if (moves.empty()) {
      ends_.push_back(id);
      return !find_neglect(model_, facts, {});
    }
    symmetry_.drop_mirrored(facts, moves);
    for (const Move move : moves) {
      std::vector<Fact> next = facts;
      take(model_, move, next);
      const std::vector<StepId> broadcast = broadcast_from(model_, move.step);
      for (const StepId step : std::span(broadcast).subspan(1)) model_.apply({step, kNone}, next);
      const Visit target = add(std::move(next));
      sources_[target].push_back(id);
    }
    arcs_ += moves.size();
    return true;
  }

  // Where there is no such set it gives none, and the sender that is left waiting ends the attempt.
  std::vector<Move> choose(Facts facts) {
    std::vector<Fact> senders;
    for (const Fact token : model_.tokens(facts)) {
      const std::span<const Model::Step> steps = model_.steps_of(token);
      bool broadcasts = false;
      bool is_free = true;
      for (const Model::Step& step : steps) {
        if (step.edge->kind != ActionKind::send) {
          is_free = false;
          continue;
        }
        const std::vector<StepId> sends = broadcast_from(model_, model_.id_of(step));
        broadcasts |= sends.size() > 1;
        for (const StepId send : sends)
          is_free &= model_.buffered(facts, model_.steps()[send]) == kNone;
      }
      if (!broadcasts) continue;
      senders.push_back(token);
      if (!is_free) continue;
      std::vector<Move> moves;
      model_.list_moves(facts, token, moves);
      return moves;
    }
    if (senders.empty()) return reduction_.choose(facts, {});
    for (const Fact token : model_.tokens(facts)) {
      std::vector<Move> moves = reduction_.around(facts, token);
      const auto is_included = [&](Fact sender) { return reduction_.has_included(sender); };
      if (!moves.empty() && std::none_of(senders.begin(), senders.end(), is_included)) return moves;
    }
    return {};
  }

  // If that holds of the reduced graph, then it does of the full one (Valmari).
  bool all_can_end() {
    std::vector<bool> can_end(states_.size());
    for (const Visit end : ends_) can_end[end] = true;
    for (std::size_t at = 0; at < ends_.size(); ++at) {
      for (const Visit source : sources_[ends_[at]]) {
        if (!can_end[source]) ends_.push_back(source);
        can_end[source] = true;
      }
    }
    return ends_.size() == states_.size();
  }

  const Model& model_;
  Symmetry symmetry_;
  Reduction reduction_;
  StateTable states_;
  std::vector<std::vector<Visit>> sources_;  ///< By state: those with a move to it.
  std::vector<Visit> ends_;
  std::size_t arcs_ = 0;
};

}  // namespace

std::optional<std::size_t> prove_by_symmetry(const Model& model, std::size_t max_states) {
  return SymmetricSearch(model).run(max_states);
}

}  // namespace troupe::protocols
