#include "monitor/lineages.hpp"

#include <algorithm>

#include "projection/introductions.hpp"

namespace troupe::protocols {
namespace {

bool run_side_by_side(const std::vector<Region>& regions, RegionId one, RegionId other) {
  if (regions[one].is_copied || regions[other].is_copied) return true;
  for (; one != 0; one = regions[one].parent) {
    for (RegionId at = other; at != 0; at = regions[at].parent) {
      if (regions[at].join == regions[one].join) return at != one;
    }
  }
  return false;
}

}  // namespace

Lineages::Lineages(const Layout& layout, const Automaton& automaton) : automaton_(automaton) {
  const Introductions introductions(*layout.protocol);
  add_lineages(layout, introductions);
  add_scopes();
  for (Slot slot = self(); of(slot) != kNone; slot = layout.slots[slot].introducer)
    all_[of(slot)].is_ancestor = true;
  find_leaders(layout, introductions);
  find_round_names(layout, introductions);
  find_unsettled();
}

Lineages::Id Lineages::of(Slot slot) const {
  const auto found = ids_.find(slot);
  return found == ids_.end() ? kNone : found->second;
}

void Lineages::add_lineages(const Layout& layout, const Introductions& introductions) {
  const std::vector<RoleInfo>& roles = layout.protocol->outline.roles;
  const auto add = [&](Slot slot) {
    if (!ids_.emplace(slot, all_.size()).second) return;
    const RoleId role = layout.slots[slot].role;
    all_.push_back({slot, layout.slots[slot].introducer, roles[role].introduced_bit,
                    introductions.is_ordered(role)});
  };
  for (RoleId role = 0; role < roles.size(); ++role) {
    if (roles[role].introducer == kNone) continue;
    ++role_count_;
    if (roles[role].is_group) {
      all_.emplace_back();
    } else {
      add(layout.members[role].first);
    }
  }
  for (const IntroductionScope& scope : automaton_.scopes) add(scope.slot);
}

void Lineages::add_scopes() {
  for (const IntroductionScope& scope : automaton_.scopes) {
    std::vector<Id> ids = scope.parent == kNone ? std::vector<Id>() : around_[scope.parent];
    if (std::ranges::count(ids, of(scope.slot)) == 0) ids.push_back(of(scope.slot));
    around_.push_back(std::move(ids));
    all_[of(scope.slot)].is_per_round |= scope.is_per_round;
    all_[of(scope.slot)].is_inherited |= scope.is_inherited;
  }
}

void Lineages::find_leaders(const Layout& layout, const Introductions& introductions) {
  for (const std::vector<Id>& ids : around_) {
    Lineage& inner = all_[ids.back()];
    for (const Id id : ids) {
      const Lineage& outer = all_[id];
      if (inner.leader != kNone || inner.is_inherited ||
          !(outer.slot == self() || outer.is_per_round))
        continue;
      if (introductions.are_paired(layout.slots[outer.slot].role, layout.slots[inner.slot].role) &&
          layout.slots[outer.slot].index == layout.slots[inner.slot].index) {
        inner.leader = id;
      }
    }
  }
}

void Lineages::find_round_names(const Layout& layout, const Introductions& introductions) {
  for (const Edge& edge : automaton_.edges) {
    for (const Id id : is_in_round(edge) ? around(edge) : std::span<const Id>()) {
      if (all_[id].is_per_round &&
          introductions.matters_in_rounds(layout.slots[all_[id].slot].role))
        names_rounds_ = all_[id].names_rounds = true;
    }
  }
}

void Lineages::find_unsettled() {
  std::map<RegionId, std::uint32_t> entered;
  for (const IntroductionScope& scope : automaton_.scopes) {
    // A member's number means nothing outside its scope.
    if (of(scope.slot) < role_count_) entered[scope.region] |= 1U << all_[of(scope.slot)].bit;
  }
  unsettled_.resize(automaton_.regions.size());
  for (RegionId region = 0; region < unsettled_.size(); ++region) {
    for (const auto& [other, bits] : entered) {
      if (run_side_by_side(automaton_.regions, region, other)) unsettled_[region] |= bits;
    }
  }
}

}  // namespace troupe::protocols
