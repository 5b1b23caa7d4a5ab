#include <fmt/core.h>

#include <algorithm>

#include "validation/inliner.hpp"

namespace troupe::protocols {

void Inliner::message(Scope& scope, const Statement& written, Terms& out) {
  const ResolvedMessage resolved = types_.message(scope, written.message);
  const std::vector<FieldId> fields = declare_fields(scope, resolved);
  const ast::Role& sender = written.roles[0];
  const std::size_t indices = scope.indices.size();
  // A sender's range covers all the receivers. Without a variable, it is a gather.
  Terms* into = &out;
  if (sender.index.high) {
    const bool is_gather = sender.index.variable.text.empty();
    Term range = bind_variable(scope, is_gather ? Term::Kind::parallel_each : Term::Kind::each,
                               sender.index.variable, scope.range(sender.index));
    range.position = written.position;
    into = &out.emplace_back(std::move(range)).body;
  }
  for (std::size_t at = 1; at < written.roles.size(); ++at) {
    const ast::Role& receiver = written.roles[at];
    if (!receiver.index.high) {
      into->push_back(transfer(scope, written, receiver, resolved, fields));
      continue;
    }
    Term range = bind_variable(scope, Term::Kind::each, receiver.index.variable,
                               scope.range(receiver.index));
    range.position = written.position;
    range.body.push_back(transfer(scope, written, receiver, resolved, fields));
    into->push_back(std::move(range));
    scope.indices.pop_back();
  }
  scope.indices.resize(indices);
}

// The variables of the receiver's range and of the sender's are the last in the scope.
Term Inliner::transfer(Scope& scope, const Statement& written, const ast::Role& receiver,
                       const ResolvedMessage& message, const std::vector<FieldId>& fields) {
  const auto member = [&](const ast::Role& role, std::size_t from_end) {
    const RoleBinding& binding = scope.binding(role.name);
    if (!role.index.high || !binding.is_group()) return scope.role(role);
    const ExpressionPtr& variable = scope.indices[scope.indices.size() - from_end].second;
    return RoleRef{binding.role, binding.to_actual(variable), role.name.position};
  };
  Term term = make_term(
      written.kind == Statement::Kind::connect ? Term::Kind::connect : Term::Kind::message,
      written);
  term.roles = {member(written.roles[0], receiver.index.high ? 2 : 1), member(receiver, 1)};
  if (same_role(term.roles[0], term.roles[1])) {
    throw Fault(receiver.name.position,
                fmt::format("{} cannot {} to itself", receiver.name.text,
                            term.kind == Term::Kind::connect ? "connect" : "send"));
  }
  term.id = types_.signature(message);
  if (fields.empty() && !written.assertion && written.timeout_ms == 0) return term;

  Conditions conditions{fields, {}, written.timeout_ms};
  if (written.assertion) {
    conditions.assertion = resolve_assertion(scope, written.assertion, fields);
    for (const Assertion::Input& input : conditions.assertion->inputs) {
      if (input.field != kNone && input.place == kNone) result_.fields[input.field].is_kept = true;
    }
  }
  term.conditions = std::make_shared<Conditions>(std::move(conditions));
  return term;
}

std::vector<FieldId> Inliner::declare_fields(Scope& scope, const ResolvedMessage& message) {
  std::vector<FieldId> ids;
  for (std::size_t place = 0; place < message.fields.size(); ++place) {
    const Field& field = message.fields[place];
    if (field.name.empty()) continue;
    auto id = static_cast<FieldId>(result_.fields.size());
    // A projected file gives each field a name of its own, and one field may be in many messages.
    if (result_.is_projected()) id = projected_fields_.emplace(field.name, id).first->second;
    if (id == result_.fields.size()) result_.fields.push_back({field.name});
    ids.resize(message.fields.size(), kNone);
    ids[place] = id;
    scope.fields.push_back({field.name, id, field.type});
  }
  return ids;
}

Term Inliner::disconnection(const Scope& scope, const Statement& written) {
  Term term = make_term(Term::Kind::disconnect, written);
  term.roles = {scope.role(written.roles[0]), scope.role(written.roles[1])};
  if (same_role(term.roles[0], term.roles[1])) {
    throw Fault(term.roles[1].position,
                fmt::format("{} cannot disconnect from itself", written.roles[1].name.text));
  }
  return term;
}

}  // namespace troupe::protocols
