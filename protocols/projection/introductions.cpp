#include "projection/introductions.hpp"

#include <algorithm>

namespace troupe::protocols {

Introductions::Introductions(const GlobalProtocol& protocol) : roles_(protocol.outline.roles) {
  if (roles_.back().introducer != kNone) survey(protocol.body, {});
}

bool Introductions::are_paired(RoleId outer, RoleId inner) const {
  const auto found = hosts_.find({outer, inner});
  return found != hosts_.end() && found->second.size() == statements_.at(outer) &&
         found->second.size() == statements_.at(inner);
}

bool Introductions::is_ordered(RoleId role) const {
  const RoleId introducer = roles_[role].introducer;
  return !repeated_.contains(introducer) ||
         (are_paired(introducer, role) && is_ordered(introducer));
}

bool Introductions::is_evidence(const Term& term) const {
  if (term.kind == Term::Kind::introduce && statements_.size() > 1) return true;
  return in_round_evidence_.contains(&term);
}

void Introductions::survey(const Term& term, Place place) {
  using Kind = Term::Kind;
  if (term.kind == Kind::introduce) {
    const RoleId role = term.roles[1].role;
    if (++statements_[role] > 1 || place.is_in_loop) repeated_.insert(role);
    for (const Term* host : place.sure) hosts_[{host->roles[1].role, role}].insert(host);
    place.sure.push_back(&term);
    place.around.push_back(&term);
  } else if (term.kind != Kind::block && term.kind != Kind::parallel) {
    place.sure.clear();
  }
  const bool acts =
      term.kind == Kind::introduce || (term.body.empty() && term.kind != Kind::distinct);
  for (const RoleRef& role : term.roles) {
    if (!acts || !place.is_in_round || roles_[role.role].introducer == kNone) continue;
    for (const Term* host : place.around) {
      if (in_rounds_.insert(host->roles[1].role).second) in_round_evidence_.insert(&term);
      if (host->roles[1].role == role.role) break;
    }
  }
  place.is_in_loop |= term.kind == Kind::loop;
  const bool was_in_round = place.is_in_round;
  for (const Term& inner : term.body) {
    place.is_in_round = was_in_round || (term.kind == Kind::parallel && !term.escapes.empty() &&
                                         inner.escapes.empty());
    survey(inner, place);
  }
}

}  // namespace troupe::protocols
