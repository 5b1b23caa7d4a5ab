#include "validation/scope.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

// Counts no further than the limit, since shared subtrees can make the true size huge.
bool fits(const Expression& expression, std::size_t& room) {
  if (room == 0) return false;
  --room;
  return (!expression.left || fits(*expression.left, room)) &&
         (!expression.right || fits(*expression.right, room));
}

ExpressionPtr bounded(ExpressionPtr index) {
  if (std::size_t room = 2 * kExpressionSize; fits(*index, room)) return index;
  throw LimitFault(index->position,
                   fmt::format("once calls are inlined, this index passes the limit of {} terms",
                               kExpressionSize));
}

ExpressionPtr substitute_indices(const Scope& scope, const ExpressionPtr& written) {
  using enum Expression::Kind;
  switch (written->kind) {
    case integer:
      return written;
    case name:
      if (ExpressionPtr value = scope.find_index(written->text)) return value;
      throw Fault(
          written->position,
          fmt::format("{} is neither a parameter nor an index variable here{}", written->text,
                      text::suggestion(written->text, names_in(scope.indices))));
    case negate:
    case multiply:
    case divide:
    case remainder:
    case add:
    case subtract: {
      ExpressionPtr left = substitute_indices(scope, written->left);
      return make_operation(written->kind, written->position, std::move(left),
                            written->right ? substitute_indices(scope, written->right) : nullptr);
    }
    default:
      throw Fault(written->position, "an index is made of integers, names and + - * / %");
  }
}

}  // namespace

ExpressionPtr shifted(const ExpressionPtr& index, const ExpressionPtr& from,
                      const ExpressionPtr& to) {
  if (from == to || index_key(*from) == index_key(*to)) return index;
  return bounded(
      make_operation(Expression::Kind::add, index->position,
                     make_operation(Expression::Kind::subtract, index->position, index, from), to));
}

ExpressionPtr RoleBinding::to_actual(const ExpressionPtr& index) const {
  return shifted(index, written.low, actual.low);
}

std::string type_key(const Type& type) {
  const bool named = type.kind == Type::Kind::declared || type.kind == Type::Kind::delegated;
  std::string key = named ? type.name : "#" + std::to_string(static_cast<int>(type.kind));
  for (const Type& argument : type.arguments) key += "<" + type_key(argument) + ">";
  return key;
}

std::string ResolvedMessage::key() const {
  std::string result = label;
  for (const Field& field : fields) result += "," + type_key(field.type);
  return result;
}

const RoleBinding& Scope::binding(const ast::Name& name) const {
  if (const auto found = roles.find(name.text); found != roles.end()) return found->second;
  throw Fault(name.position,
              fmt::format("{} is not a role of {} here{}", name.text, protocol->name.text,
                          text::suggestion(name.text, names_in(roles))));
}

RoleRef Scope::role(const ast::Role& written) const {
  const auto& [name, position] = written.name;
  const RoleBinding& found = binding(written.name);
  if (!found.is_group()) {
    if (written.index.low) {
      throw Fault(position, fmt::format("{} is one role, not a group, so it takes no index", name));
    }
    return {found.role, found.member, position};
  }
  if (!written.index.low || written.index.high) {
    throw Fault(position,
                fmt::format("{0} is a group, and one member is needed here, as in {0}[{1}]", name,
                            to_text(*found.written.low)));
  }
  return {found.role, found.to_actual(index(written.index.low)), position};
}

ExpressionPtr Scope::find_index(const std::string& name) const {
  const auto found = std::find_if(indices.rbegin(), indices.rend(),
                                  [&](const auto& entry) { return entry.first == name; });
  return found == indices.rend() ? nullptr : found->second;
}

ExpressionPtr Scope::index(const ExpressionPtr& written) const {
  return bounded(substitute_indices(*this, written));
}

Range Scope::range(const ast::Index& written) const {
  return {index(written.low), index(written.high)};
}

LoopId Scope::loop(const ast::Name& name) const {
  for (auto entry = loops.rbegin(); entry != loops.rend(); ++entry) {
    if (entry->first == name.text) return entry->second;
  }
  throw Fault(name.position, fmt::format("this is not inside a loop named {}{}", name.text,
                                         text::suggestion(name.text, names_in(loops))));
}

std::pair<const Module*, const ast::ProtocolDeclaration*> Scope::find_protocol(
    const ast::Name& name) const {
  const auto [home, simple] = module->split(name.text);
  if (home == nullptr) {
    const std::string prefix = name.text.substr(0, name.text.rfind('.'));
    throw Fault(name.position, fmt::format("no module is imported as {}{}", prefix,
                                           text::suggestion(prefix, names_in(module->visible))));
  }
  if (const auto found = home->protocols.find(simple); found != home->protocols.end()) {
    return {home, found->second};
  }
  throw Fault(name.position, fmt::format("there is no protocol {}{}", name.text,
                                         text::suggestion(simple, names_in(home->protocols))));
}

}  // namespace troupe::protocols
