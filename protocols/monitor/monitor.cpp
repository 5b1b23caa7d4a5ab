#include <algorithm>
#include <troupe/detail/monitor.hpp>
#include <utility>

#include "monitor/branches.hpp"
#include "monitor/payload.hpp"

namespace troupe::protocols {

Monitor::Monitor(const Machine& machine, const Origin* birth)
    : machine_(&machine), stop_(machine.stops_.data()), cells_(machine.tables().automaton.cells) {
  if (const auto& lineages = machine.tables().lineages)
    incarnations_ = std::make_unique<Incarnations>(*lineages, birth);
  if (!machine.tables().automaton.has_branches()) return;
  branches_ = std::make_unique<Branches>(machine, incarnations_.get());
  stop_ = &branches_->summary();
}

Monitor::Monitor(const Monitor& other)
    : machine_(other.machine_), stop_(other.stop_), cells_(other.cells_), moved_(other.moved_) {
  if (other.incarnations_) incarnations_ = std::make_unique<Incarnations>(*other.incarnations_);
  if (!other.branches_) return;
  branches_ = std::make_unique<Branches>(*other.branches_, incarnations_.get());
  stop_ = &branches_->summary();
}

Monitor::Monitor(Monitor&& other) noexcept = default;
Monitor::~Monitor() = default;

Monitor& Monitor::operator=(Monitor other) noexcept {
  machine_ = other.machine_;
  stop_ = other.stop_;
  incarnations_ = std::move(other.incarnations_);
  branches_ = std::move(other.branches_);
  cells_ = std::move(other.cells_);
  moved_ = other.moved_;
  return *this;
}

StateId Monitor::state() const { return static_cast<StateId>(stop_ - machine_->stops_.data()); }

// Under `par` it searches the edges with this action or the open branches, whichever are fewer.
const Edge* Monitor::look_up(ActionKind kind, Slot peer, LabelId label) const {
  const Machine::Tables& tables = machine_->tables();
  if (!branches_) return tables.edge_from(state(), kind, peer, label);
  const std::uint64_t key = action_key(kind, peer, label);
  if (const HopTable::Hop& hop = tables.hops.find(key); hop.edge != kNone) {
    return branches_->count(hop.source) != 0 ? &tables.automaton.edges[hop.edge] : nullptr;
  }
  const std::span<const EdgeId> alike = tables.by_action.find(key);
  if (const RoundValues* const values = branches_->values(); values && values->has_focus()) {
    for (const EdgeId id : alike) {
      if (values->has_focus_at(tables.automaton.links[id].source) && branches_->is_enabled(id))
        return &tables.automaton.edges[id];
    }
  }
  if (alike.size() <=
      std::max<std::size_t>(branches_->open_states().size(), Machine::Tables::kScannedEdges)) {
    for (const EdgeId id : alike) {
      if (branches_->is_enabled(id)) return &tables.automaton.edges[id];
    }
    return nullptr;
  }
  const Edge* furthest = nullptr;
  for (const StateId state : branches_->open_states()) {
    const Edge* edge = tables.edge_from(state, kind, peer, label);
    if (edge == nullptr || !branches_->is_enabled(tables.automaton.id_of(*edge))) continue;
    if (furthest == nullptr || edge > furthest) furthest = edge;
  }
  return furthest;
}

const Edge* Monitor::find_return(std::uint32_t call_site) const {
  const Machine::Tables& tables = machine_->tables();
  if (branches_) {
    for (const EdgeId id : tables.by_site.find(call_site)) {
      if (branches_->is_enabled(id)) return &tables.automaton.edges[id];
    }
    return nullptr;
  }
  for (const Edge& edge : std::span(stop_->edges, stop_->edge_count)) {
    if (edge.kind == ActionKind::call_return && edge.call_site == call_site) return &edge;
  }
  return nullptr;
}

Verdict Monitor::judge(ActionKind kind, Slot peer, LabelId label) const {
  if (finished()) return Verdict::never;
  const Machine::Tables& tables = machine_->tables();
  const auto has_token = [&](StateId id) {
    return branches_ ? branches_->count(id) != 0 : id == state();
  };
  const auto waits_for_peer = [&](StateId id) {
    const std::vector<Slot>& awaited = tables.automaton.states[id].awaited;
    return std::find(awaited.begin(), awaited.end(), peer) != awaited.end();
  };
  bool is_awaited = false;
  if (branches_) {
    const std::span<const StateId> waiting = tables.by_sender.find(peer);
    const std::span<const StateId> open = branches_->open_states();
    is_awaited = waiting.size() <= open.size()
                     ? std::any_of(waiting.begin(), waiting.end(), has_token)
                     : std::any_of(open.begin(), open.end(), waits_for_peer);
  } else {
    is_awaited = waits_for_peer(state());
  }
  if (!is_awaited) return Verdict::not_awaited;
  return tables.lookahead && tables.lookahead->can_reach(kind, peer, label, has_token)
             ? Verdict::early
             : Verdict::never;
}

std::optional<std::string> Monitor::payload_fault(const Edge& edge,
                                                  std::string_view payload) const {
  if (edge.signature == kNone) return std::nullopt;
  const Machine::Tables& tables = machine_->tables();
  std::optional<std::string> fault =
      type_fault(tables.layout.protocol->outline.signatures[edge.signature], payload);
  if (fault || !edge.inspects_values) return fault;
  for (const std::uint32_t guard : tables.automaton.link_of(edge).guards) {
    if (guard == kNone) return std::nullopt;
    std::optional<std::string> broken =
        assertion_fault(tables.automaton.guards[guard], payload, cells_for(edge));
    if (!broken) return std::nullopt;
    if (!fault) fault = std::move(broken);
  }
  return fault;
}

std::vector<std::pair<std::uint32_t, std::string>> Monitor::implied_values(
    const Edge& edge, std::string_view payload, std::uint64_t pick) const {
  const Automaton& automaton = machine_->tables().automaton;
  const std::vector<std::uint32_t>& guards = automaton.link_of(edge).guards;
  const std::uint32_t guard = guards.empty() ? kNone : guards[pick % guards.size()];
  if (guard == kNone) return {};
  return values_implied_by(automaton.guards[guard], payload, cells_for(edge), pick / guards.size());
}

const std::vector<std::string>& Monitor::cells_for(const Edge& edge) const {
  const RoundValues::Cells* const own = branches_ ? branches_->cells_for(edge) : nullptr;
  return own != nullptr ? *own : cells_;
}

void Monitor::keep_values(const Edge& edge, std::string_view payload) {
  const Automaton& automaton = machine_->tables().automaton;
  RoundValues::Cells* const own = branches_ ? branches_->cells_for(edge) : nullptr;
  RoundValues::Cells& cells = own != nullptr ? *own : cells_;
  for (const std::uint32_t guard : automaton.link_of(edge).guards) {
    if (guard == kNone) continue;
    for (const auto& [place, cell] : automaton.guards[guard].keeps) {
      cells[cell] = field_at(payload, place);
    }
  }
}

void Monitor::advance_branch(const Edge& edge) {
  branches_->take(edge);
  moved_ = true;
}

void Monitor::begin_branches_turn() { branches_->begin_turn(); }

std::span<const Slot> Monitor::branches_turned_to() const { return branches_->turned_to(); }

bool Monitor::can_end() const {
  const std::vector<Automaton::State>& states = machine_->tables().automaton.states;
  if (!branches_) return finished() || states[state()].can_end;
  const std::span<const StateId> open = branches_->open_states();
  return std::all_of(open.begin(), open.end(), [&](StateId id) { return states[id].can_end; });
}

std::vector<const Edge*> Monitor::allowed() const {
  std::vector<const Edge*> edges;
  if (!branches_) {
    for (const Edge& edge : std::span(stop_->edges, stop_->edge_count)) edges.push_back(&edge);
    return edges;
  }
  const Automaton& automaton = machine_->tables().automaton;
  for (const StateId id : branches_->open_states()) {
    for (const Edge& edge : automaton.edges_of(automaton.states[id])) {
      if (branches_->is_enabled(automaton.id_of(edge))) edges.push_back(&edge);
    }
  }
  std::sort(edges.begin(), edges.end());
  return edges;
}

std::uint32_t Monitor::distance_to_end(const Edge& edge) const {
  return machine_->tables().automaton.link_of(edge).distance;
}

}  // namespace troupe::protocols
