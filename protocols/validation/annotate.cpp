#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

template <class Visit>
void for_each_term(const Term& term, const Visit& visit) {
  visit(term);
  for (const Term& inner : term.body) for_each_term(inner, visit);
}

bool continues(const Term& term, LoopId loop) {
  return (term.kind == Term::Kind::repeat && term.id == loop) ||
         std::any_of(term.body.begin(), term.body.end(),
                     [&](const Term& inner) { return continues(inner, loop); });
}

// A loop that is never continued gives way to its body, and empty branches go. Like scribble-java,
// this does not look inside such a body; what stays there still disappears in projection.
void prune(std::vector<Term>& terms) {
  std::vector<Term> kept;
  for (Term& term : terms) {
    if (term.kind == Term::Kind::loop && !continues(term, term.id)) {
      std::move(term.body.begin(), term.body.end(), std::back_inserter(kept));
      continue;
    }
    prune(term.body);
    const bool vanishes = term.kind == Term::Kind::block || term.kind == Term::Kind::choice;
    if (!vanishes || !term.body.empty()) kept.push_back(std::move(term));
  }
  terms = std::move(kept);
}

std::int64_t innermost_variable(const Expression* index) {
  if (index == nullptr) return -1;
  if (index->kind == Expression::Kind::variable) return index->number;
  return std::max(innermost_variable(index->left.get()), innermost_variable(index->right.get()));
}

std::optional<std::int64_t> offset_from_variable(const Expression& index) {
  using enum Expression::Kind;
  if (index.kind == variable) return 0;
  if ((index.kind != add && index.kind != subtract) || index.left->kind != variable ||
      index.right->kind != integer) {
    return std::nullopt;
  }
  return index.kind == add ? index.right->number : -index.right->number;
}

void note_mentions(Term& binder) {
  std::set<std::pair<RoleId, std::string>> known;
  for_each_term(binder, [&](const Term& term) {
    for (const RoleRef& role : term.roles) {
      if (!known.emplace(role.role, role.index ? index_key(*role.index) : "").second) continue;
      const std::int64_t variable = innermost_variable(role.index.get());
      Mention mention{role, Mention::Depends::on_outer, {}};
      if (variable > binder.id) mention.depends = Mention::Depends::on_inner;
      if (variable == binder.id)
        mention = {role, Mention::Depends::on_this, offset_from_variable(*role.index)};
      binder.mentions.push_back(std::move(mention));
    }
  });
}

class Annotator {
 public:
  Annotator(GlobalProtocol& protocol, Diagnostics& diagnostics)
      : protocol_(protocol), diagnostics_(diagnostics) {}

  void run() {
    // A projected file has been pruned already, and its empty branches are there for a reason.
    if (!protocol_.is_projected()) prune(protocol_.body.body);
    flow(protocol_.body);
    for (FieldId field = 0; field < protocol_.fields.size(); ++field) {
      protocol_.fields[protocol_.canonical(field)].is_kept |= protocol_.fields[field].is_kept;
    }
    TypeTable types(protocol_.outline);
    for (CallId call = 0; call < protocol_.callees.size(); ++call) {
      protocol_.outline.calls[call].label = types.label(protocol_.callees[call]->name.text);
    }
    used_.resize(protocol_.outline.roles.size());
    for_each_term(protocol_.body, [&](const Term& term) { note_uses(term); });
    if (!protocol_.is_projected()) check_roles_used();
  }

 private:
  void flow(Term& term) {
    std::set<LoopId> escapes;
    std::size_t falling = 0;
    for (Term& inner : term.body) {
      flow(inner);
      escapes.insert(inner.escapes.begin(), inner.escapes.end());
      falling += inner.falls_through ? 1 : 0;
    }
    term.falls_through =
        term.kind == Term::Kind::choice ? falling > 0 : falling == term.body.size();
    if (term.kind == Term::Kind::loop) escapes.erase(term.id);
    if (term.kind == Term::Kind::repeat) {
      escapes.insert(term.id);
      term.falls_through = false;
    }
    term.escapes.assign(escapes.begin(), escapes.end());
    if (term.has_variable()) note_mentions(term);
    if (!escapes.empty()) check_continuing(term);
  }

  void check_continuing(const Term& term) {
    if (term.kind == Term::Kind::parallel_each || term.kind == Term::Kind::each) {
      diagnostics_.error(term.position,
                         "every branch of this range would continue the loop around it; only one "
                         "branch of a par may");
    }
    if (term.kind != Term::Kind::parallel) return;
    protocol_.has_open_rounds = true;
    bool found = false;
    for (const Term& branch : term.body) {
      if (!branch.escapes.empty() && std::exchange(found, true)) {
        diagnostics_.error(
            branch.position,
            "only one branch of a par may continue a loop around it, and this is the second");
      }
    }
  }

  void note_uses(const Term& term) {
    if (term.kind == Term::Kind::distinct || term.roles.empty()) return;
    const RoleId first = term.roles.front().role;
    const RoleId last = term.roles.back().role;
    used_[first] = true;
    if (term.kind == Term::Kind::introduce) return note({first, ActionKind::introduce, last});
    for (const RoleRef& role : term.roles) used_[role.role] = true;
    if (term.kind == Term::Kind::message || term.kind == Term::Kind::connect) {
      const bool connects = term.kind == Term::Kind::connect;
      note({first, connects ? ActionKind::connect : ActionKind::send, last, term.id});
      note({last, connects ? ActionKind::accept : ActionKind::receive, first, term.id});
      note_field_names(first, term);
    } else if (term.kind == Term::Kind::disconnect) {
      note({first, ActionKind::disconnect, last});
      note({last, ActionKind::disconnect, first});
    } else if (term.kind == Term::Kind::call) {
      for (const RoleRef& role : term.roles) {
        note({role.role, ActionKind::call, first, kNone, term.id});
        note({role.role, ActionKind::call_return, first, kNone, term.id});
      }
    }
  }

  void note_field_names(RoleId sender, const Term& message) {
    if (!message.conditions) return;
    std::vector<std::string> names;
    for (const FieldId field : message.conditions->fields) {
      names.push_back(field == kNone ? "" : protocol_.fields[field].name);
    }
    protocol_.outline.field_namings[{sender, message.id}].insert(std::move(names));
  }

  void note(const Interaction& each) {
    if (protocol_.outline.roles[each.role].has_machine &&
        noted_.emplace(each.role, each.kind, each.peer, each.signature, each.call).second) {
      protocol_.outline.interactions.push_back(each);
    }
  }

  void check_roles_used() {
    for (RoleId role = 0; role < used_.size(); ++role) {
      if (used_[role]) continue;
      diagnostics_.error(protocol_.role_positions[role],
                         fmt::format("the role {} takes no part in {}",
                                     protocol_.outline.roles[role].name, protocol_.name()));
    }
  }

  GlobalProtocol& protocol_;
  Diagnostics& diagnostics_;
  std::vector<bool> used_;
  std::set<std::tuple<RoleId, ActionKind, RoleId, SignatureId, CallId>> noted_;
};

}  // namespace

void annotate(GlobalProtocol& protocol, Diagnostics& diagnostics) {
  Annotator(protocol, diagnostics).run();
}

std::string to_text(const Outline& outline, SignatureId signature) {
  const auto& [label, fields] = outline.signatures[signature];
  std::string text = outline.labels[label] + "(";
  for (const Field& field : fields) text += (&field == fields.data() ? "" : ", ") + field.type.name;
  return text + ")";
}

}  // namespace troupe::protocols
