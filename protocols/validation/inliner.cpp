#include "validation/inliner.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "syntax/limits.hpp"

namespace troupe::protocols {

GlobalProtocol Inliner::run(const Module& module, const ast::ProtocolDeclaration& declaration) && {
  result_.declaration = &declaration;
  for (const ProtocolSource& source : modules_.sources) result_.files.push_back(source.path);
  Scope scope;
  scope.module = &module;
  scope.protocol = &declaration;
  try {
    declare_generics(scope);
    declare_roles(scope);
    if (declaration.projection) declare_projection(scope, *declaration.projection);
  } catch (const Fault& fault) {
    diagnostics_.error(fault);
    return std::move(result_);
  }
  Term whole = make_term(Term::Kind::loop, declaration.name.position);
  whole.id = add_loop(declaration.name.text);
  calls_.emplace_back(call_key(scope), whole.id);
  sequence(scope, declaration.body.statements, whole.body);
  result_.body.body.push_back(std::move(whole));
  return std::move(result_);
}

// Where a generic protocol is checked by itself, each parameter stands for itself.
void Inliner::declare_generics(Scope& scope) {
  for (const auto& [name, is_signature] : scope.protocol->generics) {
    GenericArgument argument{{}, {Type::Kind::declared, name.text, {}, {}, {}, {}}};
    if (is_signature) argument.message = ResolvedMessage{name.text, {}};
    if (!scope.generics.emplace(name.text, std::move(argument)).second) {
      throw Fault(name.position, fmt::format("there is already a parameter {}", name.text));
    }
  }
}

void Inliner::declare_roles(Scope& scope) {
  for (const auto& [role, alias] : scope.protocol->roles) {
    RoleInfo info;
    info.name = role.name.text;
    info.alias = alias.text.empty() ? info.name : alias.text;
    Range range;
    if (const ast::Index& index = role.index; index.low) {
      declare_parameters(scope, *index.low);
      declare_parameters(scope, *index.high);
      range = scope.range(index);
      if (to_text(*index.low) == "1" && index.high->kind == Expression::Kind::name) {
        info.size_parameter = index.high->text;
      }
    }
    const RoleBinding binding{add_role(info, range, role.name.position), nullptr, range, range};
    for (const ast::Name* name : {&role.name, &alias}) {
      if (name->text.empty()) continue;
      if (scope.roles.emplace(name->text, binding).first->second.role != binding.role) {
        throw Fault(name->position, fmt::format("there is already a role {}", name->text));
      }
    }
  }
}

void Inliner::declare_parameters(Scope& scope, const Expression& bound) {
  if (bound.left) declare_parameters(scope, *bound.left);
  if (bound.right) declare_parameters(scope, *bound.right);
  if (bound.kind != Expression::Kind::name || scope.find_index(bound.text)) return;
  if (result_.variables.size() >= kListLength) {
    throw Fault(bound.position, fmt::format("this passes the limit of {} parameters", kListLength));
  }
  result_.outline.parameters.push_back(bound.text);
  bind_variable(scope, Term::Kind::each, {bound.text, bound.position}, {});
}

void Inliner::declare_projection(Scope& scope, const ast::Projection& projection) {
  result_.files = projection.files;
  for (const auto& [introducer, name] : projection.introductions) {
    const RoleId role = introduced_role(scope.binding(introducer).role, name);
    const Range& range = result_.ranges[role];
    if (!scope.roles.emplace(name.text, RoleBinding{role, nullptr, range, range}).second) {
      throw Fault(name.position, fmt::format("there is already a role {}", name.text));
    }
  }
  for (const ast::Message& message : projection.messages)
    types_.signature(types_.message(scope, message));
  if (projection.role.text.empty()) return;
  result_.outline.is_projected = true;
  for (RoleInfo& role : result_.outline.roles) role.has_machine = false;
  result_.outline.roles[scope.binding(projection.role).role].has_machine = true;
}

RoleId Inliner::add_role(RoleInfo info, Range range, Position position) {
  info.is_group = range.low != nullptr;
  result_.outline.roles.push_back(std::move(info));
  result_.ranges.push_back(std::move(range));
  result_.role_positions.push_back(position);
  return static_cast<RoleId>(result_.ranges.size() - 1);
}

// Each member of a group introduces a role of its own, so those form a group too.
RoleId Inliner::introduced_role(RoleId introducer, const ast::Name& name) {
  const auto key = std::pair(introducer, name.text);
  if (const auto known = introduced_.find(key); known != introduced_.end()) return known->second;
  if (introduced_.size() >= kIntroducedRoles) {
    throw LimitFault(name.position,
                     fmt::format("this passes the limit of {} introduced roles", kIntroducedRoles));
  }
  RoleInfo info;
  info.name = name.text;
  for (int copy = 2; result_.outline.find_role(info.name) != kNone; ++copy) {
    info.name = fmt::format("{}_{}", name.text, copy);
  }
  info.alias = info.name;
  info.introducer = introducer;
  info.introduced_bit = static_cast<std::uint32_t>(introduced_.size());
  return introduced_[key] = add_role(std::move(info), result_.ranges[introducer], name.position);
}

Term Inliner::bind_variable(Scope& scope, Term::Kind kind, const ast::Name& name, Range range) {
  Term term = make_term(kind, name.position);
  term.id = static_cast<VariableId>(result_.variables.size());
  term.range = std::move(range);
  result_.variables.push_back(name.text.empty() ? "i" : name.text);
  scope.indices.emplace_back(name.text, make_leaf(Expression::Kind::variable, name.position,
                                                  term.id, result_.variables.back()));
  return term;
}

Term Inliner::make_term(Term::Kind kind, Position position) {
  if (++statements_ > kInlinedStatements) {
    throw LimitFault(
        position, fmt::format("once calls are inlined, the file passes the limit of {} statements",
                              kInlinedStatements));
  }
  Term term;
  term.kind = kind;
  term.position = term.origin = position;
  if (result_.is_projected()) term.origin.file = 0;
  return term;
}

Term Inliner::make_term(Term::Kind kind, const Statement& statement) {
  Term term = make_term(kind, statement.position);
  if (statement.origin) term.origin = *statement.origin;
  if (term.origin.file >= result_.files.size()) {
    throw Fault(statement.position, "this line mark names a file that the header does not list");
  }
  return term;
}

bool same_role(const RoleRef& left, const RoleRef& right) {
  return left.role == right.role &&
         (!left.index || index_key(*left.index) == index_key(*right.index));
}

}  // namespace troupe::protocols
