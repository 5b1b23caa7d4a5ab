#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "checking/search.hpp"
#include "loading/program.hpp"
#include "projection/automaton.hpp"
#include "validation/rules.hpp"

namespace troupe::protocols {
namespace {

constexpr std::int64_t kSmallestSample = 2, kLargestSample = 4;
/// How far to look for sizes at which the indices hold, when they fail at all the usual ones.
constexpr std::int64_t kLargestFallback = 16;
/// The rules look at every participant's part, and some at every pair.
constexpr std::size_t kCheckedParticipants = 5'000;

/// Each parameter at `size`, or at its given value if that is smaller or `as_given` is set.
Parameters sizes_at(const GlobalProtocol& protocol, const Parameters& given, std::int64_t size,
                    bool as_given) {
  Parameters sizes;
  for (const std::string& name : protocol.outline.parameters) {
    const auto value = given.find(name);
    sizes[name] = value != given.end() && (as_given || value->second < size) ? value->second : size;
  }
  return sizes;
}

void name_sizes(Diagnostics& diagnostics, const Parameters& sizes) {
  diagnostics.set_context(sizes.empty() ? "" : " (with " + to_text(sizes) + ")");
}

// Parameters that were not given stand for any size, so their indices must hold at each sample.
bool prove_indices(const GlobalProtocol& protocol, const Parameters& given,
                   Diagnostics& diagnostics) {
  Parameters previous;
  for (std::int64_t size = kSmallestSample; size <= kLargestSample; ++size) {
    const Parameters sizes = sizes_at(protocol, given, size, true);
    if (size != kSmallestSample && sizes == previous) break;
    name_sizes(diagnostics, previous = sizes);
    if (!lay_out(protocol, sizes, diagnostics)) return false;
  }
  return true;
}

// A protocol that names W[3] says nothing about groups of two, so such sizes are passed over.
std::vector<Layout> sample_layouts(const GlobalProtocol& protocol, const Parameters& given) {
  std::vector<Layout> layouts;
  Parameters previous;
  for (std::int64_t size = kSmallestSample; size <= kLargestFallback + 1; ++size) {
    if (size > kLargestSample && !layouts.empty()) break;
    const bool is_last = size > kLargestFallback;
    const Parameters sizes = sizes_at(protocol, given, is_last ? kSmallestSample : size, is_last);
    if (size != kSmallestSample && sizes == previous) continue;
    Diagnostics ignored;
    if (std::optional<Layout> layout = lay_out(protocol, previous = sizes, ignored))
      layouts.push_back(std::move(*layout));
  }
  return layouts;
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

}  // namespace

std::vector<Parameters> verify(const GlobalProtocol& protocol, const LoadOptions& options,
                               Diagnostics& diagnostics) {
  const std::size_t errors = diagnostics.error_count();
  const std::vector<std::string>& names = protocol.outline.parameters;
  // Code that was generated for given sizes loads without them, and sessions then prove their own.
  const bool is_proved_later = !names.empty() && options.parameters.empty() &&
                               (!options.check_behaviour || protocol.is_projected());
  std::vector<Parameters> explored;
  try {
    if (is_proved_later || prove_indices(protocol, options.parameters, diagnostics)) {
      for (const Layout& layout : sample_layouts(protocol, options.parameters)) {
        name_sizes(diagnostics, layout.parameters);
        check_layout(layout, diagnostics);
        if (diagnostics.error_count() != errors) break;
        if (!options.check_behaviour || protocol.is_projected()) continue;
        check_behaviour(layout, {false, options.max_states}, diagnostics);
        if (options.unfair && diagnostics.error_count() == errors) {
          check_behaviour(layout, {true, options.max_states}, diagnostics);
        }
        if (diagnostics.error_count() != errors) break;
        explored.push_back(layout.parameters);
      }
    }
  } catch (const Fault& fault) {
    diagnostics.error(fault);
  }
  diagnostics.set_context({});
  return explored;
}

}  // namespace troupe::protocols
