#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "checking/search.hpp"
#include "loading/program.hpp"
#include "loading/sizes.hpp"
#include "projection/automaton.hpp"
#include "rehearsal/rehearsal.hpp"
#include "validation/rules.hpp"

namespace troupe::protocols {
namespace {

/// The rules look at every participant's part, and some at every pair.
constexpr std::size_t kCheckedParticipants = 5'000;
/// Building the machines for a statement takes about as long as exploring this many states.
constexpr std::size_t kStatesForStatement = 10;
constexpr std::size_t kFirstToFurtherRehearsal = 100;

std::string context_for(const Parameters& sizes) {
  return sizes.empty() ? "" : " (with " + to_text(sizes) + ")";
}

std::string advice_on_sizes(const GlobalProtocol& protocol, const Parameters& sizes) {
  const std::optional<Parameters> larger = larger_sizes_that_fit(protocol, sizes);
  if (!larger) return {};
  std::string advice = "; if the group is always larger, say so with";
  for (const auto& [name, value] : *larger) {
    if (value != sizes.at(name)) advice += fmt::format(" -D {}={}", name, value);
  }
  return advice;
}

// Parameters that were not given stand for any size, so their indices must hold at each sample.
bool prove_indices(const GlobalProtocol& protocol, const Parameters& given,
                   Diagnostics& diagnostics) {
  for (const Parameters& sizes : named_sizes(protocol, given)) {
    if (Diagnostics ignored; lay_out(protocol, sizes, ignored)) continue;
    diagnostics.set_context(context_for(sizes) + advice_on_sizes(protocol, sizes));
    return lay_out(protocol, sizes, diagnostics).has_value();
  }
  return true;
}

void check_payloads(const Layout& layout, const Automaton& automaton, Diagnostics& diagnostics) {
  const Outline& outline = layout.protocol->outline;
  for (const Automaton::State& state : automaton.states) {
    if (state.edge_count < 2) continue;
    std::map<std::pair<Slot, LabelId>, const Edge*> firsts;
    for (const Edge& edge : automaton.edges_of(state)) {
      if (edge.signature == kNone) continue;
      const Edge& first = *firsts.emplace(std::pair(edge.peer, edge.label), &edge).first->second;
      if (first.signature == edge.signature) continue;
      diagnostics.error(
          automaton.link_of(edge).term->position,
          fmt::format(
              "{} may come at the same point as {} at line {}; one label needs one payload there, "
              "so rename one of them",
              to_text(outline, edge.signature), to_text(outline, first.signature),
              automaton.link_of(first).term->position.line));
    }
  }
}

void check_layout(const Layout& layout, Diagnostics& diagnostics) {
  const GlobalProtocol& protocol = *layout.protocol;
  if (layout.slots.size() > kCheckedParticipants) {
    throw LimitFault(protocol.position(),
                     fmt::format("{} passes the limit of {} participants for a check; give its "
                                 "groups a parameter as their size",
                                 protocol.name(), kCheckedParticipants));
  }
  const std::size_t errors = diagnostics.error_count();
  if (!protocol.is_projected()) {
    check_enabling(layout, diagnostics);
    check_consistency(layout, diagnostics);
    check_connections(layout, diagnostics);
  }
  for (Slot slot = 0; slot < layout.slots.size() && !diagnostics.full(); ++slot) {
    if (!protocol.outline.roles[layout.slots[slot].role].has_machine) continue;
    const Part part = project(layout, slot, Purpose::monitor, diagnostics);
    check_part(part, diagnostics);
    if (diagnostics.error_count() == errors)
      check_payloads(layout, build_automaton(part, Purpose::monitor), diagnostics);
  }
}

class Verifier {
 public:
  Verifier(const GlobalProtocol& protocol, const LoadOptions& options, Diagnostics& diagnostics,
           Diagnostics& risks)
      : protocol_(protocol),
        options_(options),
        diagnostics_(diagnostics),
        risks_(risks),
        earlier_errors_(diagnostics.error_count()),
        earlier_risks_(risks.error_count()),
        explores_(options.check_behaviour && !protocol.is_projected()) {}

  Coverage run() && {
    // Code that was generated for given sizes loads without them, and sessions then prove their
    // own.
    const bool is_proved_later =
        !protocol_.outline.parameters.empty() && options_.parameters.empty() && !explores_;
    if (!is_proved_later && !prove_indices(protocol_, options_.parameters, diagnostics_)) return {};
    for (const Parameters& sizes : equal_sizes(protocol_, options_.parameters)) {
      if (const std::optional<Layout> layout = lay_out(protocol_, sizes, diagnostics_))
        check(*layout, {false, options_.max_states}, diagnostics_);
      if (has_failed()) return {};
    }
    if (!explores_) return {};
    for (const Parameters& sizes : further_sizes(protocol_, options_.parameters)) {
      if (has_risk()) break;
      if (std::count(coverage_.explored.begin(), coverage_.explored.end(), sizes) == 0)
        check_within_budget(sizes);
    }
    std::sort(coverage_.explored.begin(), coverage_.explored.end());
    std::sort(coverage_.sampled.begin(), coverage_.sampled.end());
    return std::move(coverage_);
  }

 private:
  [[nodiscard]] bool has_failed() const { return diagnostics_.error_count() != earlier_errors_; }
  [[nodiscard]] bool has_risk() const { return risks_.error_count() != earlier_risks_; }

  void check(const Layout& layout, SearchOptions search, Diagnostics& diagnostics) {
    const std::size_t errors = diagnostics.error_count();
    const auto passes = [&] { return diagnostics.error_count() == errors; };
    diagnostics.set_context(context_for(layout.parameters));
    check_layout(layout, diagnostics);
    if (!explores_ || !passes()) return;
    check_behaviour(layout, search, diagnostics);
    search.unfair = true;
    if (options_.unfair && passes()) check_behaviour(layout, search, diagnostics);
    if (!passes()) return;
    if (!has_risk()) check_agreement(layout);
    coverage_.explored.push_back(layout.parameters);
  }

  void check_agreement(const Layout& layout) {
    risks_.set_context(context_for(layout.parameters));
    if (!rehearse(layout, rehearsal_budget(), risks_))
      coverage_.sampled.push_back(layout.parameters);
  }

  // A fault of agreement nearly always shows at the first size, so the others get far less.
  [[nodiscard]] std::size_t rehearsal_budget() const {
    const std::size_t budget = std::min(options_.max_states, options_.max_further_states);
    if (coverage_.explored.empty()) return budget;
    return std::min(budget, options_.max_states / kFirstToFurtherRehearsal);
  }

  void check_within_budget(const Parameters& sizes) {
    // A session at sizes that put an index out of range is refused, so those need no proof.
    Diagnostics ignored;
    const std::optional<Layout> layout = lay_out(protocol_, sizes, ignored);
    if (!layout) return;
    const auto is_no_larger = [&](const Parameters& other) {
      return std::equal(other.begin(), other.end(), sizes.begin(),
                        [](const auto& left, const auto& right) { return left <= right; });
    };
    std::vector<Parameters>& unexplored = coverage_.unexplored;
    const std::size_t budget = std::min(options_.max_states, options_.max_further_states);
    if (layout->statements * kStatesForStatement > budget ||
        std::any_of(unexplored.begin(), unexplored.end(), is_no_larger)) {
      return unexplored.push_back(sizes);
    }
    try {
      check(*layout, {.max_states = budget, .counts_work = true}, risks_);
    } catch (const LimitFault&) {
      unexplored.push_back(sizes);
    } catch (const Fault& fault) {
      risks_.error(fault);
    }
  }

  const GlobalProtocol& protocol_;
  const LoadOptions& options_;
  Diagnostics& diagnostics_;
  Diagnostics& risks_;
  std::size_t earlier_errors_, earlier_risks_;
  bool explores_;
  Coverage coverage_;
};

}  // namespace

Coverage verify(const GlobalProtocol& protocol, const LoadOptions& options,
                Diagnostics& diagnostics, Diagnostics& risks) {
  Coverage coverage;
  try {
    coverage = Verifier(protocol, options, diagnostics, risks).run();
  } catch (const Fault& fault) {
    diagnostics.error(fault);
  }
  diagnostics.set_context({});
  risks.set_context({});
  return coverage;
}

}  // namespace troupe::protocols
