#pragma once

#include <map>
#include <set>
#include <vector>

#include "syntax/limits.hpp"
#include "validation/layout.hpp"

namespace troupe::protocols {

/// Carries what a rule knows forward through a protocol, with each loop unfolded once.
template <class State>
class Flow {
 public:
  Flow(const Layout& layout, Diagnostics& diagnostics)
      : layout_(layout), diagnostics_(diagnostics), unroller_(layout) {}
  Flow(const Flow&) = delete;
  Flow& operator=(const Flow&) = delete;
  virtual ~Flow() = default;

  void sequence(const std::vector<Term>& terms, State& state) {
    for (const Term& term : terms) step(term, state);
  }

 protected:
  /// A message, connect, disconnect, call or the start of an introduction.
  virtual void interact(const Term& term, State& state) = 0;
  /// Returns the state in which each branch starts.
  virtual State choose(const Term& choice, State& state) = 0;
  /// Folds the end of a further branch of a choice into that of the earlier ones.
  virtual void meet(State& earlier, const State& branch) = 0;
  /// Adds to the state before a choice or `par` what came of it, or of one branch of the `par`.
  virtual void extend(State& state, const State& before, const State& outcome) = 0;

  /// Reports each statement once.
  void report(const Term& term, std::string text) {
    if (!reported_.insert(&term).second) return;
    if (unfolding_ != nullptr) {
      text += " (after the continue at line " + std::to_string(unfolding_->position.line) + ")";
    }
    diagnostics_.error(term.position, std::move(text));
  }

  const Layout& layout_;
  Diagnostics& diagnostics_;
  Unroller unroller_;

 private:
  struct OpenLoop {
    const Term* term;
    std::map<State, State> unfolded;
  };

  void step(const Term& term, State& state) {
    spend(1, term);
    switch (term.kind) {
      case Term::Kind::choice:
        return choice(term, state);
      case Term::Kind::parallel:
      case Term::Kind::parallel_each:
        return parallel(term, state);
      case Term::Kind::each:
        return unroller_.for_each_value(term, [&] { sequence(term.body, state); });
      case Term::Kind::loop:
        if (unfolding_ != nullptr) return sequence(term.body, state);
        loops_[term.id] = {&term, {}};
        return sequence(term.body, state);
      case Term::Kind::repeat:
        return unfold(term, state);
      case Term::Kind::distinct:
      case Term::Kind::same_value:
        return;
      default:
        interact(term, state);
        return sequence(term.body, state);
    }
  }

  void choice(const Term& term, State& state) {
    const State start = choose(term, state);
    std::optional<State> outcome;
    unroller_.for_each_branch(term, [&](const std::vector<Term>& terms) {
      State branch = start;
      sequence(terms, branch);
      spend(branch.size(), term);
      if (outcome) return meet(*outcome, branch);
      outcome = std::move(branch);
    });
    if (outcome) extend(state, start, *outcome);
  }

  void parallel(const Term& term, State& state) {
    const State start = state;
    unroller_.for_each_branch(term, [&](const std::vector<Term>& terms) {
      State branch = start;
      sequence(terms, branch);
      spend(branch.size(), term);
      extend(state, start, branch);
    });
  }

  void unfold(const Term& repeat, State& state) {
    if (unfolding_ != nullptr) return;
    OpenLoop& loop = loops_.at(repeat.id);
    const auto [known, added] = loop.unfolded.emplace(state, state);
    if (added) {
      unfolding_ = &repeat;
      sequence(loop.term->body, known->second);
      unfolding_ = nullptr;
    }
    state = known->second;
  }

  void spend(std::size_t steps, const Term& term) {
    if ((work_ += steps) <= kWork) return;
    throw LimitFault(term.position,
                     "this is too large to check; give its groups a parameter as their size");
  }

  std::map<LoopId, OpenLoop> loops_;
  std::set<const Term*> reported_;
  const Term* unfolding_ = nullptr;
  std::size_t work_ = 0;
};

}  // namespace troupe::protocols
