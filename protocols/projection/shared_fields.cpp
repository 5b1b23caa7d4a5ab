#include "projection/shared_fields.hpp"

#include <algorithm>
#include <tuple>

namespace troupe::protocols {
namespace {

/// The kept fields that messages carry and that their assertions use, each with where it does so.
template <class Where>
struct FieldUses {
  void add(const GlobalProtocol& protocol, const Conditions& conditions, const Where& where) {
    for (const FieldId field : conditions.fields) {
      if (field != kNone && protocol.fields[protocol.canonical(field)].is_kept)
        carried.emplace(protocol.canonical(field), where);
    }
    if (!conditions.assertion) return;
    for (const Assertion::Input& input : conditions.assertion->inputs) {
      if (input.field != kNone && input.place == kNone)
        used.emplace(protocol.canonical(input.field), where);
    }
  }

  std::set<std::pair<FieldId, Where>> carried, used;
};

using UsesByPair = FieldUses<std::pair<Slot, Slot>>;
using UsesByRoles = FieldUses<std::pair<RoleId, RoleId>>;

void collect_uses(const GlobalProtocol& protocol, Unroller& unroller,
                  const std::vector<Term>& terms, UsesByPair& uses) {
  const auto descend = [&](const std::vector<Term>& inner) {
    collect_uses(protocol, unroller, inner, uses);
  };
  for (const Term& term : terms) {
    if (term.conditions) {
      const std::vector<Slot> ends = unroller.slots(term);
      uses.add(protocol, *term.conditions, std::minmax(ends[0], ends[1]));
    } else if (term.kind == Term::Kind::each) {
      unroller.for_each_value(term, [&] { descend(term.body); });
    } else if (term.kind == Term::Kind::choice || term.kind == Term::Kind::parallel_each) {
      unroller.for_each_branch(term, descend);
    } else {
      descend(term.body);
    }
  }
}

void collect_uses(const GlobalProtocol& protocol, const Term& term, UsesByRoles& uses) {
  if (term.conditions)
    uses.add(protocol, *term.conditions, {term.roles[0].role, term.roles[1].role});
  for (const Term& inner : term.body) collect_uses(protocol, inner, uses);
}

}  // namespace

std::set<FieldId> shared_fields(const Layout& layout) {
  Unroller unroller(layout);
  UsesByPair uses;
  collect_uses(*layout.protocol, unroller, layout.protocol->body.body, uses);
  std::set<FieldId> shared;
  for (const auto& use : uses.used) {
    if (!uses.carried.contains(use)) shared.insert(use.first);
  }
  return shared;
}

bool others_use_fields_of(const GlobalProtocol& protocol, RoleId role) {
  UsesByRoles uses;
  collect_uses(protocol, protocol.body, uses);
  std::set<FieldId> sent;
  for (const auto& [field, ends] : uses.carried) {
    if (ends.first == role) sent.insert(field);
  }
  return std::ranges::any_of(uses.used, [&](const auto& use) {
    return sent.contains(use.first) && use.second.first != role && use.second.second != role;
  });
}

}  // namespace troupe::protocols
