#include "rehearsal/monitor_view.hpp"

#include <algorithm>
#include <troupe/codec.hpp>

#include "monitor/branches.hpp"

namespace troupe::protocols {
namespace {

void add_number(std::uint32_t number, std::string& print) {
  print.append(reinterpret_cast<const char*>(&number), sizeof number);
}

/// A cell that was never written counts as unmarked.
std::string mark_in(const std::string& cell) { return cell.empty() ? "\xC0" : cell; }

}  // namespace

const RoundValues* MonitorView::rounds() const {
  return monitor_.branches_ ? monitor_.branches_->values() : nullptr;
}

void MonitorView::add_round(RoundId round, std::string& print) const {
  for (const std::string& cell : rounds() != nullptr ? rounds()->of(round) : monitor_.cells_)
    print += mark_in(cell);
  for (Lineages::Id id = 0; tables_.lineages && id < tables_.lineages->all().size(); ++id) {
    const Incarnations::Binding& binding = monitor_.incarnations_->in(round, id);
    add_number(2 * binding.number + (binding.is_guess ? 1 : 0), print);
    if (round == kSpine) add_number(monitor_.incarnations_->newest(id), print);
  }
}

std::string MonitorView::fingerprint() const {
  std::string print;
  if (monitor_.finished()) return print;
  add_round(kSpine, print);
  if (!monitor_.branches_) {
    add_number(monitor_.state(), print);
    return print;
  }
  std::vector<RoundId> seen = {kSpine};
  for (StateId state = 0; state < automaton_.states.size(); ++state) {
    if (monitor_.branches_->count(state) == 0) continue;
    add_number(state, print);
    add_number(monitor_.branches_->count(state), print);
    if (rounds() == nullptr) continue;
    for (const RoundId round : rounds()->rounds_at(state)) {
      const auto known = std::ranges::find(seen, round);
      add_number(static_cast<std::uint32_t>(known - seen.begin()), print);
      if (known == seen.end()) add_round(seen.emplace_back(round), print);
    }
  }
  return print;
}

std::vector<StateId> MonitorView::open_states() const {
  if (!monitor_.branches_) return {monitor_.state()};
  const std::span<const StateId> open = monitor_.branches_->open_states();
  return {open.begin(), open.end()};
}

bool MonitorView::has_one_token() const {
  const std::vector<StateId> open = open_states();
  return open.size() == 1 && (!monitor_.branches_ || monitor_.branches_->count(open[0]) == 1);
}

std::uint32_t MonitorView::most_open_rounds() const {
  std::uint32_t most = 0;
  for (JoinId join = 0; join < automaton_.joins.size(); ++join)
    most = std::max(most, monitor_.branches_->rounds(join));
  return most;
}

std::vector<RoundId> MonitorView::rounds_for(const Edge& edge) const {
  if (tables_.lineages && tables_.lineages->names_rounds()) {
    const std::deque<RoundId>& all = rounds()->rounds_at(automaton_.link_of(edge).source);
    return {all.begin(), all.end()};
  }
  if (monitor_.find(edge.kind, edge.peer, edge.label) != &edge) return {};
  return {kSpine};
}

bool MonitorView::stays_in_round(const Edge& edge) const {
  if (!tables_.lineages || !tables_.lineages->is_in_round(edge)) return false;
  const Lineages::Id id = tables_.lineages->of(edge.peer);
  return id != kNone && tables_.lineages->all()[id].names_rounds && edge.kind != ActionKind::call &&
         automaton_.link_of(edge).openings.empty();
}

bool MonitorView::takes_any_incarnation(const Edge& edge) const {
  return std::ranges::any_of(tables_.lineages->around(edge), [&](Lineages::Id id) {
    return monitor_.incarnations_->is_first_meeting(edge, id);
  });
}

bool MonitorView::is_settled(const Edge& edge) const {
  if (!tables_.lineages) return true;
  const Incarnations& incarnations = *monitor_.incarnations_;
  if (rounds() != nullptr) {
    const bool is_told = is_read(edge.kind, edge.peer, automaton_.self);
    return std::ranges::all_of(tables_.lineages->around(edge), [&](Lineages::Id id) {
      const Lineages::Lineage& lineage = tables_.lineages->all()[id];
      if (incarnations.opens(edge, id)) return is_told || lineage.leader != kNone;
      return lineage.is_per_round || !incarnations.in(kSpine, id).is_guess;
    });
  }
  return tables_.lineages->unsettled_at(edge) == 0 &&
         std::ranges::all_of(tables_.lineages->around(edge), [&](Lineages::Id id) {
           return incarnations.opens(edge, id) || !incarnations.in(kSpine, id).is_guess;
         });
}

std::vector<Belief> MonitorView::beliefs(const Edge& edge, RoundId round) const {
  using Ground = Belief::Ground;
  const Incarnations& incarnations = *monitor_.incarnations_;
  const bool reads = is_read(edge.kind, edge.peer, automaton_.self);
  std::vector<Belief> beliefs;
  for (const Lineages::Id id : tables_.lineages->around(edge)) {
    if (reads && incarnations.is_first_meeting(edge, id)) continue;
    const Lineages::Lineage& lineage = tables_.lineages->all()[id];
    const Incarnations::Binding binding = incarnations.at(edge, round, id);
    Ground ground = Ground::guess;
    if (lineage.is_ancestor) {
      ground = Ground::ancestry;
    } else if (!binding.is_guess) {
      const bool names_round = lineage.names_rounds && tables_.lineages->is_in_round(edge);
      ground = names_round ? Ground::round : Ground::sure;
    } else if (lineage.is_inherited && !incarnations.opens(edge, id)) {
      ground = Ground::inherited;
    }
    // Which incarnation may write is for the monitor to judge.
    if (!reads || lineage.slot != edge.peer)
      beliefs.push_back({lineage.slot, binding.number, ground});
  }
  return beliefs;
}

bool MonitorView::is_raced_for(Slot slot) const {
  const Lineages::Id id = tables_.lineages->of(slot);
  return id != kNone && !tables_.lineages->all()[id].is_ordered;
}

std::vector<Claim> MonitorView::claims(const Edge& edge) const {
  std::vector<Claim> claims;
  for (const std::uint32_t id : automaton_.link_of(edge).guards) {
    Claim& claim = claims.emplace_back();
    if (id == kNone || automaton_.guards[id].assertion == nullptr) continue;
    const Guard& guard = automaton_.guards[id];
    claim.assertion = guard.assertion;
    claim.shape = to_text(*guard.assertion->expression, [&](const Expression& variable) {
      const auto at = static_cast<std::size_t>(variable.number);
      const Assertion::Input& input = guard.assertion->inputs[at];
      if (input.index) return std::to_string(guard.arguments[at]);
      if (input.place != kNone) return "$" + std::to_string(input.place);
      const auto cell = static_cast<std::size_t>(guard.arguments[at]);
      claim.values.emplace_back(variable.text, mark_in(monitor_.cells_for(edge)[cell]));
      return variable.text;
    });
  }
  if (claims.empty()) claims.emplace_back();
  return claims;
}

bool MonitorView::keeps_values(const Edge& edge) const {
  return std::ranges::any_of(automaton_.link_of(edge).guards, [&](std::uint32_t id) {
    return id != kNone && !automaton_.guards[id].keeps.empty();
  });
}

std::string MonitorView::payload(const Edge& edge, bool is_marked) const {
  if (!keeps_values(edge)) return {};
  const std::vector<std::uint32_t>& guards = automaton_.link_of(edge).guards;
  Value::List values(tables_.layout.protocol->outline.signatures[edge.signature].fields.size());
  std::vector<std::size_t> repeats(values.size());
  for (std::size_t place = 0; is_marked && place < values.size(); ++place) values[place] = place;
  for (const std::uint32_t id : guards) {
    if (id == kNone) continue;
    for (const Guard::Repeat& repeat : automaton_.guards[id].repeats) {
      if (++repeats[repeat.place] == guards.size())
        values[repeat.place] = decode<Value>(mark_in(monitor_.cells_for(edge)[repeat.cell]));
    }
  }
  return encode(values);
}

}  // namespace troupe::protocols
