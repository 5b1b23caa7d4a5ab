#include "rehearsal/review.hpp"

#include <algorithm>
#include <map>

namespace troupe::protocols {
namespace {

/// For each cell: the peers whose values it holds, and whether they were read or sent.
using CellWriters = std::map<std::uint32_t, std::set<std::pair<Slot, bool>>>;

template <class Visit>
void for_each_guard(const Automaton& automaton, const Visit& visit) {
  for (const Edge& edge : automaton.edges) {
    for (const std::uint32_t id : automaton.link_of(edge).guards) {
      if (id != kNone) visit(edge, automaton.guards[id]);
    }
  }
}

bool uses_hearsay(const Edge& edge, const Guard& guard, CellWriters& writers) {
  for (std::size_t at = 0; at < guard.arguments.size(); ++at) {
    const Assertion::Input& input = guard.assertion->inputs[at];
    if (input.index || input.place != kNone) continue;
    const auto& sources = writers[static_cast<std::uint32_t>(guard.arguments[at])];
    if (sources.size() != 1 || sources.begin()->first != edge.peer) return true;
  }
  return false;
}

/// Whether two edges with one action differ in the trait.
template <class Trait>
bool repeats_an_action(const Automaton& automaton, const Trait& trait_of) {
  std::map<std::uint64_t, std::invoke_result_t<Trait, const Edge&>> traits;
  return std::ranges::any_of(automaton.edges, [&](const Edge& edge) {
    const auto trait = trait_of(edge);
    return traits.emplace(action_key(edge.kind, edge.peer, edge.label), trait).first->second !=
           trait;
  });
}

}  // namespace

Review::Review(const Automaton& automaton) {
  CellWriters writers;
  for_each_guard(automaton, [&](const Edge& edge, const Guard& guard) {
    for (const auto& kept : guard.keeps)
      writers[kept.second].emplace(edge.peer, is_read(edge.kind, edge.peer, automaton.self));
  });
  const bool has_rounds = std::ranges::any_of(automaton.regions, &Region::is_copied);
  const auto statement = [&](const Edge& edge) { return automaton.link_of(edge).term; };
  const auto signature = [](const Edge& edge) { return edge.signature; };
  has_entangled_steps =
      (has_rounds && repeats_an_action(automaton, statement)) ||
      std::ranges::any_of(writers, [](const auto& cell) { return cell.second.size() > 1; });
  has_entangled_sends = has_rounds;
  may_disagree = has_rounds && (automaton.cells != 0 || repeats_an_action(automaton, signature));
  for_each_guard(automaton, [&](const Edge& edge, const Guard& guard) {
    may_disagree |= automaton.link_of(edge).guards.size() > 1 || uses_hearsay(edge, guard, writers);
  });
  std::map<Slot, RegionId> senders;
  for (const Edge& edge : automaton.edges) {
    const RegionId region = automaton.link_of(edge).region;
    if (region == 0 || is_read(edge.kind, edge.peer, automaton.self)) continue;
    if (senders.emplace(edge.peer, region).first->second != region) contended.insert(edge.peer);
    // A call tells its other players, whoever they are.
    has_entangled_sends |= edge.kind == ActionKind::call;
  }
}

}  // namespace troupe::protocols
