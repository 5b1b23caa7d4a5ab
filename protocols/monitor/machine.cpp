#include <algorithm>
#include <bit>
#include <tuple>

#include "monitor/tables.hpp"

namespace troupe::protocols {

ListTable::ListTable(std::vector<Item> items) {
  std::stable_sort(items.begin(), items.end(), [](const Item& left, const Item& right) {
    return std::tie(left.key, left.owner) < std::tie(right.key, right.owner);
  });
  entries_.resize(std::bit_ceil(2 * items.size() + 2));
  shift_ = 64 - static_cast<unsigned>(std::countr_zero(entries_.size()));
  for (const auto& [key, owner, value] : items) {
    Entry& entry = entries_[place_of(key, owner)];
    if (entry.count == 0) entry = {key, owner, static_cast<std::uint32_t>(values_.size()), 0};
    ++entry.count;
    values_.push_back(value);
  }
}

HopTable::HopTable(const std::vector<Hop>& hops) : hops_(hops.size() * 3 / 2 + 1) {
  for (const Hop& hop : hops) hops_[place_of(hop.key)] = hop;
}

static HopTable hops_of(const Automaton& automaton, const ListTable& by_action) {
  std::vector<HopTable::Hop> hops;
  for (const Edge& edge : automaton.edges) {
    const std::uint64_t key = action_key(edge.kind, edge.peer, edge.label);
    const Automaton::Link& link = automaton.link_of(edge);
    if (by_action.find(key).size() == 1 && link.openings.empty() && link.leaves.empty() &&
        automaton.states[link.target].join == kNone) {
      hops.push_back({key, automaton.id_of(edge), link.source});
    }
  }
  return HopTable(hops);
}

Machine::Tables::Tables(const Layout& layout, Automaton built)
    : layout(layout), automaton(std::move(built)) {
  std::vector<ListTable::Item> of_state, of_action, of_site, of_sender;
  bool may_be_early = automaton.has_branches();
  // Later states come first, so that of two open rounds the one that is further on takes an action.
  for (auto id = static_cast<StateId>(automaton.states.size()); id-- > 0;) {
    const Automaton::State& state = automaton.states[id];
    may_be_early |= state.awaited.size() > 1;
    for (const Edge& edge : automaton.edges_of(state)) {
      const std::uint64_t key = action_key(edge.kind, edge.peer, edge.label);
      if (state.edge_count > kScannedEdges) of_state.push_back({key, id, automaton.id_of(edge)});
      if (!automaton.has_branches()) continue;
      of_action.push_back({key, 0, automaton.id_of(edge)});
      if (edge.kind == ActionKind::call_return)
        of_site.push_back({edge.call_site, 0, automaton.id_of(edge)});
    }
    if (!automaton.has_branches()) continue;
    for (const Slot sender : state.awaited) of_sender.push_back({sender, 0, id});
  }
  wide = ListTable(std::move(of_state));
  by_action = ListTable(std::move(of_action));
  by_site = ListTable(std::move(of_site));
  by_sender = ListTable(std::move(of_sender));
  if (automaton.has_branches()) hops = hops_of(automaton, by_action);
  if (may_be_early) lookahead.emplace(automaton);
  if (layout.slots.back().introducer != kNone)
    lineages = std::make_unique<Lineages>(layout, automaton);
}

const Edge* Machine::Tables::edge_from(StateId state, ActionKind kind, Slot peer,
                                       LabelId label) const {
  if (automaton.states[state].edge_count > kScannedEdges) {
    const std::span<const EdgeId> found = wide.find(action_key(kind, peer, label), state);
    return found.empty() ? nullptr : &automaton.edges[found[0]];
  }
  for (const Edge& edge : automaton.edges_of(automaton.states[state])) {
    if (edge.label == label && edge.peer == peer && edge.kind == kind) return &edge;
  }
  return nullptr;
}

Machine::Machine(std::unique_ptr<const Tables> tables) : tables_(std::move(tables)) {
  const Automaton& automaton = tables_->automaton;
  stops_.reserve(automaton.states.size());
  for (const Automaton::State& state : automaton.states) {
    const std::span<const Edge> edges = automaton.edges_of(state);
    const bool at_initial_accept =
        stops_.empty() && std::all_of(edges.begin(), edges.end(), [](const Edge& edge) {
          return edge.kind == ActionKind::accept;
        });
    stops_.push_back(
        {edges.data(), state.awaited.data(), state.edge_count,
         static_cast<std::uint32_t>(state.awaited.size()),
         static_cast<std::uint8_t>(state.edge_count > Tables::kScannedEdges ? 0 : state.edge_count),
         state.owes, state.awaits, !edges.empty() && (at_initial_accept || state.may_finish)});
  }
  for (const Edge& edge : automaton.edges) has_timeouts_ |= edge.timeout_ms != 0;
}

Machine::~Machine() = default;

std::span<const Edge> Machine::edges() const { return tables_->automaton.edges; }

const std::string& Machine::file(const Edge& edge) const {
  return tables_->layout.protocol->files[edge.file];
}

std::string Machine::describe(const Edge& edge) const {
  return protocols::describe(tables_->layout, edge);
}

bool Machine::recurses(const Edge& edge) const {
  return tables_->automaton.link_of(edge).term->recurses;
}

std::string Machine::assertion(const Edge& edge) const {
  std::vector<std::string_view> texts;
  for (const std::uint32_t guard : tables_->automaton.link_of(edge).guards) {
    const Assertion* assertion =
        guard == kNone ? nullptr : tables_->automaton.guards[guard].assertion;
    if (assertion == nullptr) return {};
    if (std::find(texts.begin(), texts.end(), assertion->text) == texts.end())
      texts.push_back(assertion->text);
  }
  std::string joined;
  for (const std::string_view text : texts)
    joined.append(joined.empty() ? "" : " || ").append(text);
  return joined;
}

}  // namespace troupe::protocols
