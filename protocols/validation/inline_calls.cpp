#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

std::size_t place_of(const ast::ProtocolDeclaration& callee, const std::string& role) {
  const auto found =
      std::find_if(callee.roles.begin(), callee.roles.end(), [&](const auto& formal) {
        return formal.role.name.text == role || formal.alias.text == role;
      });
  return static_cast<std::size_t>(found - callee.roles.begin());
}

// The argument for each of the callee's roles. `X as R` and `new R` name their places, and the
// rest fill the free ones in order.
std::vector<const ast::Argument*> match_arguments(const ast::Statement& call,
                                                  const ast::ProtocolDeclaration& callee) {
  const std::size_t count = callee.roles.size();
  if (call.arguments.size() != count) {
    throw Fault(call.name.position,
                fmt::format("{} has {} role{}, but this call gives {}", callee.name.text, count,
                            count == 1 ? "" : "s", call.arguments.size()));
  }
  std::vector<const ast::Argument*> matched(count), waiting;
  for (const ast::Argument& argument : call.arguments) {
    const auto& [target, position] = argument.target;
    if (target.empty()) continue;
    const std::size_t place = place_of(callee, target);
    if (place == count)
      throw Fault(position, fmt::format("{} is not a role of {}", target, callee.name.text));
    if (matched[place] != nullptr) throw Fault(position, fmt::format("{} is given twice", target));
    matched[place] = &argument;
  }
  for (const ast::Argument& argument : call.arguments) {
    if (!argument.target.text.empty()) continue;
    const std::size_t place = argument.is_new ? place_of(callee, argument.role.name.text) : count;
    (place < count && matched[place] == nullptr ? matched[place] : waiting.emplace_back()) =
        &argument;
  }
  auto next = waiting.begin();
  for (const ast::Argument*& argument : matched) {
    if (argument == nullptr) argument = *next++;
  }
  return matched;
}

void require_distinct(const std::vector<RoleRef>& roles) {
  for (auto role = roles.begin(); role != roles.end(); ++role) {
    if (std::any_of(roles.begin(), role,
                    [&](const RoleRef& other) { return same_role(*role, other); })) {
      throw Fault(role->position, "this role is given twice; the roles of a call must differ");
    }
  }
}

// Whether an index has a name that the scope lacks.
bool has_unbound_name(const Scope& scope, const Expression& index) {
  if (index.kind == Expression::Kind::name) return !scope.find_index(index.text);
  return (index.left && has_unbound_name(scope, *index.left)) ||
         (index.right && has_unbound_name(scope, *index.right));
}

}  // namespace

std::string call_key(const Scope& scope) {
  const Position& position = scope.protocol->name.position;
  std::string key = fmt::format("{}:{}:{}", position.file, position.line, position.column);
  for (const ast::RoleDeclaration& formal : scope.protocol->roles) {
    const RoleBinding& binding = scope.roles.at(formal.role.name.text);
    key += fmt::format(";{}", binding.role);
    for (const ExpressionPtr& index : {binding.member, binding.actual.low, binding.actual.high}) {
      if (index) key += "," + index_key(*index);
    }
  }
  for (const auto& [name, argument] : scope.generics) {
    key += ";" + (argument.message ? argument.message->key() : type_key(argument.type));
  }
  return key;
}

void Inliner::call(Scope& scope, const Statement& written, Terms& out) {
  Scope callee;
  std::tie(callee.module, callee.protocol) = scope.find_protocol(written.name);
  const ast::ProtocolDeclaration& target = *callee.protocol;
  result_.is_partial |= target.is_broken;
  if (target.is_broken) return;
  const std::vector<const ast::Argument*> arguments = match_arguments(written, target);
  const bool is_child =
      std::any_of(arguments.begin(), arguments.end(), [](auto* each) { return each->is_new; });
  if (target.projection.has_value() != result_.is_projected() || (target.projection && !is_child)) {
    throw Fault(written.name.position,
                "a local protocol takes part only in calls with 'new', among local protocols");
  }
  if (is_child) return out.push_back(child_session(scope, written, target, arguments));

  bind_generics(scope, written, callee);
  Term distinct = make_term(Term::Kind::distinct, written);
  for (std::size_t at = 0; at < arguments.size(); ++at) {
    const ast::Role& role = arguments[at]->role;
    bind_role(scope, role, target.roles[at], callee, out);
    if (!target.roles[at].role.index.low) distinct.roles.push_back(scope.role(role));
  }
  require_distinct(distinct.roles);
  std::erase_if(distinct.roles, [](const RoleRef& role) { return !role.index; });
  if (distinct.roles.size() > 1) out.push_back(std::move(distinct));

  const std::string key = call_key(callee);
  const auto open = std::find_if(calls_.begin(), calls_.end(),
                                 [&](const auto& each) { return each.first == key; });
  Term term = make_term(open == calls_.end() ? Term::Kind::loop : Term::Kind::repeat, written);
  if (open != calls_.end()) {
    term.id = open->second;
  } else {
    term.id = add_loop(target.name.text);
    calls_.emplace_back(key, term.id);
    sequence(callee, target.body.statements, term.body);
    calls_.pop_back();
  }
  out.push_back(std::move(term));
}

void Inliner::bind_generics(const Scope& scope, const Statement& written, Scope& callee) {
  const std::vector<ast::GenericParameter>& formals = callee.protocol->generics;
  if (written.generic_arguments.size() != formals.size()) {
    throw Fault(written.name.position,
                fmt::format("{} has {} parameter{} in <>, but this call gives {}",
                            written.name.text, formals.size(), formals.size() == 1 ? "" : "s",
                            written.generic_arguments.size()));
  }
  for (std::size_t at = 0; at < formals.size(); ++at) {
    const ast::Message& argument = written.generic_arguments[at];
    GenericArgument& value = callee.generics[formals[at].name.text];
    if (formals[at].is_signature) {
      value.message = types_.message(scope, argument);
    } else if (argument.is_literal) {
      throw Fault(
          argument.head.name.position,
          fmt::format("this is a message, and {} needs a payload type", formals[at].name.text));
    } else {
      value.type = types_.type(scope, argument.head);
    }
  }
}

void Inliner::bind_role(const Scope& scope, const ast::Role& argument,
                        const ast::RoleDeclaration& formal, Scope& callee, Terms& out) {
  RoleBinding binding = scope.binding(argument.name);
  const ast::Index& declared = formal.role.index;
  const Position position = argument.name.position;
  if (!declared.low) {
    binding = {binding.role, scope.role(argument).index, {}, {}};
  } else {
    if (!binding.is_group() || (argument.index.low && !argument.index.high)) {
      throw Fault(position,
                  fmt::format("{} is a group, so a group or a range of one is needed here",
                              formal.role.name.text));
    }
    if (argument.index.low) {
      const Range range = scope.range(argument.index);
      binding.actual = {binding.to_actual(range.low), binding.to_actual(range.high)};
    }
    // The callee's parameters take the values that make its range as long as the argument.
    const auto solve = [&](const ExpressionPtr& bound, const ExpressionPtr& value) {
      if (bound->kind == Expression::Kind::name && has_unbound_name(callee, *bound)) {
        callee.indices.emplace_back(bound->text, value);
      }
      if (!has_unbound_name(callee, *bound)) return callee.index(bound);
      throw Fault(position, fmt::format("the size of this group does not tell the parameters of "
                                        "{}; end its range with a plain name",
                                        formal.role.name.text));
    };
    binding.written.low = solve(declared.low, binding.actual.low);
    const ExpressionPtr high =
        shifted(binding.actual.high, binding.actual.low, binding.written.low);
    binding.written.high = solve(declared.high, high);
    if (binding.written.high != high) {
      out.emplace_back(make_term(Term::Kind::same_value, position)).range = {high,
                                                                             binding.written.high};
    }
  }
  callee.roles[formal.role.name.text] = binding;
  if (!formal.alias.text.empty()) callee.roles[formal.alias.text] = binding;
}

Term Inliner::child_session(const Scope& scope, const Statement& written,
                            const ast::ProtocolDeclaration& callee,
                            const std::vector<const ast::Argument*>& arguments) {
  const auto is_group = [](const ast::RoleDeclaration& formal) {
    return formal.role.index.low != nullptr;
  };
  const bool is_generic = !callee.generics.empty() && !callee.projection;
  if (is_generic || !written.generic_arguments.empty() ||
      std::any_of(callee.roles.begin(), callee.roles.end(), is_group)) {
    throw Fault(written.name.position,
                "a protocol that is called with 'new' can have no groups and no parameters in <>");
  }
  Term term = make_term(Term::Kind::call, written);
  CallInfo info;
  for (const ast::Argument* argument : arguments) {
    if (argument->is_new && argument->role.index.low) {
      throw Fault(argument->role.name.position, "a new role takes no index");
    }
    if (!argument->is_new) term.roles.push_back(scope.role(argument->role));
    info.players.push_back(argument->is_new ? kNone : term.roles.back().role);
  }
  if (term.roles.empty())
    throw Fault(written.name.position, "a call needs one existing role, to start it");
  require_distinct(term.roles);
  std::vector<CallInfo>& calls = result_.outline.calls;
  for (term.id = 0; term.id < calls.size(); ++term.id) {
    if (result_.callees[term.id] == &callee && calls[term.id].players == info.players) break;
  }
  if (term.id == calls.size()) {
    calls.push_back(std::move(info));
    result_.callees.push_back(&callee);
  }
  term.ordinal = call_statements_++;
  return term;
}

}  // namespace troupe::protocols
