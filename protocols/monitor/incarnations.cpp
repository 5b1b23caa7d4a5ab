#include "monitor/incarnations.hpp"

#include <algorithm>

namespace troupe::protocols {

Incarnations::Incarnations(const Lineages& lineages, const Origin* birth)
    : lineages_(&lineages), bindings_(2 * lineages.all().size()) {
  for (Id id = 0; birth != nullptr && id < lineages.all().size(); ++id) {
    const Lineages::Lineage& lineage = lineages.all()[id];
    if (lineage.slot == kNone || (id >= lineages.role_count() && !lineage.is_inherited)) continue;
    bind(kSpine, id, {named_by(*birth, lineages.self(), id), !lineage.is_ancestor});
  }
}

std::uint32_t Incarnations::named_by(const Origin& origin, Slot sender, Id id) const {
  const Lineages::Lineage& lineage = lineages_->all()[id];
  if (lineage.slot == sender) return origin.incarnation;
  return lineage.bit < origin.known.size() ? origin.known[lineage.bit] : 0;
}

Incarnations::Binding Incarnations::next(RoundId round, Id id) const {
  const Id leader = lineages_->all()[id].leader;
  return {leader == kNone ? newest(id) + 1 : in(round, leader).number, true};
}

Incarnations::Binding Incarnations::at(const Edge& edge, RoundId round, Id id) const {
  if (!opens(edge, id)) return in(round, id);
  const Id leader = lineages_->all()[id].leader;
  return {leader == kNone ? newest(id) + 1 : at(edge, round, leader).number, true};
}

bool Incarnations::is_first_meeting(const Edge& edge, Id id) const {
  const Lineages::Lineage& lineage = lineages_->all()[id];
  return lineage.names_rounds && lineages_->is_in_round(edge) && opens(edge, id) &&
         (lineage.leader == kNone || opens(edge, lineage.leader));
}

void Incarnations::bind(RoundId round, Id id, Binding binding) {
  bindings_[place(round, id)] = binding;
  bindings_[id].number =
      std::max(binding.number, lineages_->all()[id].is_per_round ? newest(id) : 0);
}

void Incarnations::enter(const Automaton::State& fork, RoundId round) {
  for (const Id id : lineages_->around(fork.scope)) {
    if ((fork.opens >> lineages_->all()[id].bit & 1U) != 0) bind(round, id, next(round, id));
  }
}

void Incarnations::copy(RoundId parent, RoundId round) {
  bindings_.resize(std::max(bindings_.size(), place(round + 1, 0)));
  for (Id id = 0; id < lineages_->all().size(); ++id) bindings_[place(round, id)] = in(parent, id);
}

Incarnations::Binding Incarnations::corrected(const Edge& edge, Id id, Binding own,
                                              std::uint32_t named) const {
  const Lineages::Lineage& lineage = lineages_->all()[id];
  if (named == 0 || lineage.is_ancestor) return own;
  if (edge.peer == lineage.slot) return {named, false};
  if (lineage.is_per_round && lineages_->is_in_round(edge))
    return opens(edge, id) ? Binding{named, false} : own;
  if (edge.peer == lineage.introducer) return {named, false};
  const bool is_better = named > own.number || (!lineage.is_ordered && opens(edge, id));
  return own.is_guess && is_better ? Binding{named, true} : own;
}

void Incarnations::meet(const Edge& edge, RoundId round, const Origin* origin) {
  std::uint32_t heeded = origin != nullptr ? ~lineages_->unsettled_at(edge) : 0;
  for (const Id id : lineages_->around(edge)) {
    const Lineages::Lineage& lineage = lineages_->all()[id];
    heeded &= ~(1U << lineage.bit);
    Binding binding = opens(edge, id) ? next(round, id) : in(round, id);
    if (origin != nullptr) binding = corrected(edge, id, binding, named_by(*origin, edge.peer, id));
    binding.is_guess &= edge.peer != lineage.slot;
    bind(round, id, binding);
  }
  for (Id id = 0; heeded != 0 && id < lineages_->role_count(); ++id) {
    if ((heeded >> id & 1U) != 0 && lineages_->all()[id].slot != kNone)
      bindings_[id].number = std::max(newest(id), named_by(*origin, edge.peer, id));
  }
}

void Incarnations::stamp(const Edge& edge, RoundId round, std::vector<std::uint32_t>& known) const {
  known.resize(lineages_->role_count());
  for (Id id = 0; id < known.size(); ++id) known[id] = newest(id);
  for (const Id id : lineages_->around(edge))
    known[lineages_->all()[id].bit] = in(round, id).number;
}

}  // namespace troupe::protocols
