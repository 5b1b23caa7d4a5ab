#include "validation/types.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

const std::map<std::string, Type::Kind>& built_in_types() {
  using enum Type::Kind;
  static const std::map<std::string, Type::Kind> kTypes = {
      {"int", integer},   {"nat", natural}, {"real", real}, {"bool", boolean}, {"str", string},
      {"string", string}, {"bytes", bytes}, {"list", list}, {"map", map}};
  return kTypes;
}

std::pair<const Module*, const ast::TypeDeclaration*> find_declaration(const Scope& scope,
                                                                       const std::string& name) {
  // A projected file declares a type under its qualified name where two modules shared a name.
  for (const auto& [home, simple] :
       {std::pair(scope.module, std::string_view(name)), scope.module->split(name)}) {
    if (home == nullptr) continue;
    if (const auto found = home->types.find(simple); found != home->types.end()) {
      return {home, found->second};
    }
  }
  return {};
}

std::vector<std::string> declared_names(const Scope& scope, bool signatures) {
  std::vector<std::string> names;
  if (!signatures) names = names_in(built_in_types());
  for (const auto& [name, declaration] : scope.module->types) {
    if (declaration->is_signature == signatures) names.push_back(name);
  }
  for (const auto& [name, argument] : scope.generics) {
    if (argument.message.has_value() == signatures) names.push_back(name);
  }
  return names;
}

bool is_container(const std::string& name) { return name == "list" || name == "map"; }

// nuscr has no type arguments, so there `list` is a name like any other.
bool is_bare_container(const Scope& scope, const ast::TypeName& written) {
  return scope.module->syntax.is_nuscr && written.arguments.empty() &&
         is_container(written.name.text);
}

// So the projection of such a file may declare a `list`, and use `list<T>` too.
bool is_filled_container(const ast::TypeName& written) {
  return !written.arguments.empty() && is_container(written.name.text);
}

Type delegated_type(const Scope& scope, const ast::TypeName& written) {
  Type type;
  type.kind = Type::Kind::delegated;
  const auto& [role, position] = written.delegated_role;
  std::string protocol = written.name.text;
  if (!scope.protocol->projection) {
    const ast::ProtocolDeclaration& found = *scope.find_protocol(written.name).second;
    protocol = found.name.text;
    const bool known = std::any_of(found.roles.begin(), found.roles.end(), [&](const auto& each) {
      return each.role.name.text == written.delegated_role.text ||
             each.alias.text == written.delegated_role.text;
    });
    if (!known && !found.is_broken)
      throw Fault(position, fmt::format("{} is not a role of {}", role, protocol));
  }
  type.name = protocol + "@" + role;
  return type;
}

}  // namespace

Type TypeTable::type(const Scope& scope, const ast::TypeName& written) {
  const auto& [name, position] = written.name;
  Type result;
  const auto generic = scope.generics.find(name);
  const auto [home, declaration] = find_declaration(scope, name);
  std::size_t arity = 0;
  if (!written.delegated_role.text.empty()) {
    result = delegated_type(scope, written);
    outline_.delegates = true;
  } else if (generic != scope.generics.end()
                 ? generic->second.message.has_value()
                 : declaration != nullptr && declaration->is_signature) {
    throw Fault(position,
                fmt::format("{} is a sig, which is a whole message and no payload type", name));
  } else if (generic != scope.generics.end()) {
    result = generic->second.type;
  } else if (declaration != nullptr && !is_filled_container(written)) {
    result = declared(*home, *declaration);
  } else if (const auto known = built_in_types().find(name);
             known != built_in_types().end() && !is_bare_container(scope, written)) {
    result.kind = known->second;
    result.name = name;
    arity = result.kind == Type::Kind::list ? 1 : result.kind == Type::Kind::map ? 2 : 0;
  } else if (scope.module->syntax.is_nuscr) {
    result = {Type::Kind::declared, name, {}, "opaque", name, {}};
  } else {
    throw Fault(position, fmt::format("there is no type {}{}", name,
                                      text::suggestion(name, declared_names(scope, false))));
  }
  if (written.arguments.size() != arity) {
    throw Fault(position, arity == 0 ? fmt::format("{} takes no type arguments", name)
                                     : fmt::format("write this type as {}",
                                                   arity == 1 ? "list<T>" : "map<K, V>"));
  }
  for (const ast::TypeName& argument : written.arguments) {
    result.arguments.push_back(type(scope, argument));
    result.name += (result.arguments.size() == 1 ? "<" : ", ") + result.arguments.back().name;
  }
  if (arity > 0) result.name += ">";
  if (arity > 0 && result.name.size() > kTypeNameBytes) {
    throw LimitFault(position,
                     fmt::format("this type passes the limit of {} characters", kTypeNameBytes));
  }
  return result;
}

Type TypeTable::declared(const Module& home, const ast::TypeDeclaration& declaration) {
  std::string name = declaration.name.text;
  if (printed_names_.emplace(name, &declaration).first->second != &declaration) {
    name = (home.syntax.name.text.empty() ? "main" : home.syntax.name.text) + "." + name;
  }
  return {Type::Kind::declared, name, {}, declaration.schema, declaration.external,
          declaration.source};
}

ResolvedMessage TypeTable::message(const Scope& scope, const ast::Message& written) {
  const auto& [name, position] = written.head.name;
  ResolvedMessage result{name, {}};
  std::set<std::string_view> names;
  for (const ast::Payload& payload : written.payload) {
    if (!payload.name.text.empty() && !names.insert(payload.name.text).second) {
      throw Fault(payload.name.position,
                  fmt::format("this message already has a field named {}", payload.name.text));
    }
    result.fields.push_back({payload.name.text, type(scope, payload.type)});
  }
  if (written.is_literal) return result;

  const auto generic = scope.generics.find(name);
  const ast::TypeDeclaration* declaration = find_declaration(scope, name).second;
  const bool is_name = written.head.arguments.empty() && written.head.delegated_role.text.empty();
  if (is_name && generic != scope.generics.end()) {
    if (generic->second.message) return *generic->second.message;
  } else if (is_name && declaration != nullptr && declaration->is_signature) {
    return {declaration->name.text, {}};
  } else if (is_name && (scope.module->syntax.name.text.empty() || scope.module->syntax.is_nuscr) &&
             name.find('.') == std::string::npos) {
    return result;
  } else if (is_name && declaration == nullptr) {
    throw Fault(position, fmt::format("there is no sig {0}{1}; a label is written {0}()", name,
                                      text::suggestion(name, declared_names(scope, true))));
  }
  throw Fault(position, fmt::format("{} is a payload type, and a message is needed here", name));
}

SignatureId TypeTable::signature(const ResolvedMessage& message) {
  const auto [known, added] = signatures_.emplace(message.key(), outline_.signatures.size());
  if (added) {
    outline_.signatures.push_back({label(message.label), message.fields});
    return known->second;
  }
  std::vector<Field>& fields = outline_.signatures[known->second].fields;
  const auto is_named = [](const Field& field) { return !field.name.empty(); };
  if (std::none_of(fields.begin(), fields.end(), is_named)) {
    for (std::size_t at = 0; at < fields.size(); ++at) fields[at].name = message.fields[at].name;
  }
  return known->second;
}

LabelId TypeTable::label(const std::string& name) {
  const auto [known, added] = outline_.label_ids.emplace(name, outline_.labels.size());
  if (added) outline_.labels.push_back(name);
  return known->second;
}

}  // namespace troupe::protocols
