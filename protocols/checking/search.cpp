#include "checking/search.hpp"

#include <fmt/core.h>

#include <map>
#include <optional>
#include <utility>

#include "checking/findings.hpp"
#include "checking/reduction.hpp"
#include "checking/state_table.hpp"
#include "checking/symmetric_search.hpp"

namespace troupe::protocols {
namespace {

constexpr std::size_t kStatesBeforeSymmetry = 50'000;

/// Every fault either shows in a state or lasts into a cycle with no exit, and the reduced graph
/// has such a cycle, with the same steps, inside each one of the full graph.
class Search {
 public:
  Search(const Model& model, const SearchOptions& options)
      : options_(options), model_(model), reduction_(model), budget_(options.max_states) {}

  /// The number of states, or nothing if the budget was spent without a verdict.
  std::optional<std::size_t> run(Diagnostics& diagnostics) {
    states_.add(model_.start());
    nodes_.emplace_back();
    components_.walk(
        0, [&](Visit id, std::uint32_t place) { return successor(id, place); },
        [&](std::span<const Visit> members) { return reopen(members); });
    if (is_cut_short_ && faults_.empty()) return std::nullopt;
    if (!faults_.empty()) report_nearest(diagnostics);
    return states_.size();
  }

 private:
  /// How far to go on after the first fault, for others and for shorter runs.
  static constexpr std::size_t kStatesAfterFault = 20'000;
  static constexpr std::size_t kReportedFaults = 5;

  struct Arc {
    Visit target;
    Move move;
  };
  struct Node {
    std::vector<Arc> arcs;
    Move reached_by;
    bool is_expanded = false;
  };
  struct Found {
    Finding finding;
    std::vector<StepId> cycle;
  };

  Visit successor(Visit id, std::uint32_t place) {
    is_cut_short_ |= states_.cost(arcs_, options_.counts_work ? reduction_.work() : 0) > budget_;
    if (is_cut_short_) return kNone;
    if (!std::exchange(nodes_[id].is_expanded, true)) expand(id);
    return place < nodes_[id].arcs.size() ? nodes_[id].arcs[place].target : kNone;
  }

  void expand(Visit id) {
    const Facts facts = states_[id];
    const bool needs_all = !options_.reduce || has_torn_role(model_, facts);
    std::optional<Finding> finding = find_lost_message(model_, facts);
    if (!finding && needs_all) finding = find_waiting_circle(model_, facts);
    if (finding) return note(id, {*finding, {}});
    follow(id, needs_all ? all_moves(facts) : reduction_.choose(facts, nodes_[id].reached_by));
  }

  [[nodiscard]] std::vector<Move> all_moves(Facts facts) const {
    std::vector<Move> moves;
    Fact previous = kNone;
    for (const Fact token : model_.tokens(facts)) {
      if (std::exchange(previous, token) != token) model_.list_moves(facts, token, moves);
    }
    return moves;
  }

  void follow(Visit id, const std::vector<Move>& moves) {
    for (const Move move : moves) {
      scratch_.assign(states_[id].begin(), states_[id].end());
      take(model_, move, scratch_);
      const Visit target = states_.add(scratch_);
      if (target == nodes_.size()) nodes_.push_back({{}, move, false});
      nodes_[id].arcs.push_back({target, move});
    }
    arcs_ += moves.size();
  }

  bool reopen(std::span<const Visit> members) {
    const Visit root = members[0];
    if (is_cut_short_ || faults_.contains(root)) return false;
    std::vector<StepId> taken;
    for (const Visit member : members) {
      for (const auto& [target, move] : nodes_[member].arcs) {
        if (components_.is_closed(target)) return false;
        taken.push_back(move.step);
        if (move.partner != kNone) taken.push_back(move.partner);
      }
    }
    std::sort(taken.begin(), taken.end());
    taken.erase(std::unique(taken.begin(), taken.end()), taken.end());
    // The cycle has no exit so far, but it may only have put a move off.
    for (const Move move : all_moves(states_[root])) {
      if (std::binary_search(taken.begin(), taken.end(), move.step)) continue;
      follow(root, reduction_.starting_with(states_[root], move));
      return true;
    }
    if (const std::optional<Finding> finding = find_neglect(model_, states_[root], taken))
      note(root, {*finding, std::move(taken)});
    return false;
  }

  void note(Visit id, Found found) {
    if (faults_.empty()) budget_ = std::min(budget_, states_.size() + kStatesAfterFault);
    faults_.emplace(id, std::move(found));
  }

  // Breadth first, over what was explored. A fault of a cycle holds in each of its states.
  void report_nearest(Diagnostics& diagnostics) {
    std::vector<Arc> back(nodes_.size(), {kNone, {}});
    std::vector<Visit> queue = {0};
    std::size_t reported = 0;
    for (std::size_t at = 0; at < queue.size() && reported < kReportedFaults; ++at) {
      const Visit id = queue[at];
      for (const auto& [target, move] : nodes_[id].arcs) {
        if (target == 0 || back[target].target != kNone) continue;
        back[target] = {id, move};
        queue.push_back(target);
      }
      const auto fault = faults_.find(components_.root_of(id));
      if (fault == faults_.end()) continue;
      std::vector<Move> run;
      for (Visit step = id; step != 0; step = back[step].target) run.push_back(back[step].move);
      std::reverse(run.begin(), run.end());
      report(model_, fault->second.finding, states_[id], run, fault->second.cycle, diagnostics);
      faults_.erase(fault);
      ++reported;
    }
  }

  SearchOptions options_;
  const Model& model_;
  Reduction reduction_;
  Components components_;
  StateTable states_;
  std::vector<Node> nodes_;
  /// By the root of their component.
  std::map<Visit, Found> faults_;
  std::vector<Fact> scratch_;
  std::size_t budget_, arcs_ = 0;
  bool is_cut_short_ = false;
};

}  // namespace

std::size_t check_behaviour(const Layout& layout, const SearchOptions& options,
                            Diagnostics& diagnostics) {
  const Model model(layout, options.unfair);
  std::optional<std::size_t> states;
  if (options.reduce && layout.slots.size() > layout.members.size()) {
    // Most protocols are decided in fewer states than it takes to look for their symmetry.
    SearchOptions brief = options;
    brief.max_states = std::min(options.max_states, kStatesBeforeSymmetry);
    states = Search(model, brief).run(diagnostics);
    if (!states) states = prove_by_symmetry(model, options.max_states);
  }
  if (!states) states = Search(model, options).run(diagnostics);
  if (states) return *states;
  throw LimitFault(layout.protocol->position(),
                   fmt::format("cannot decide whether {} is safe within the budget of {} states; "
                               "raise it with --max-states, or explore smaller groups with -D",
                               layout.protocol->name(), options.max_states));
}

}  // namespace troupe::protocols
