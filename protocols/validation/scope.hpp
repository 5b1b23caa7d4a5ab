#pragma once

#include <map>
#include <string>
#include <vector>

#include "syntax/modules.hpp"
#include "validation/global.hpp"

namespace troupe::protocols {

/// What a role's name stands for: a role, one member of a group, or a run of members.
struct RoleBinding {
  RoleId role = kNone;
  ExpressionPtr member;
  /// For a run: its indices as this protocol writes them, and as the outermost one does.
  Range written, actual;

  [[nodiscard]] bool is_group() const { return written.low != nullptr; }
  [[nodiscard]] ExpressionPtr to_actual(const ExpressionPtr& index) const;
};

/// `index - from + to`, or just the index where those two are the same.
ExpressionPtr shifted(const ExpressionPtr& index, const ExpressionPtr& from,
                      const ExpressionPtr& to);

/// A message before it has a number.
struct ResolvedMessage {
  std::string label;
  std::vector<Field> fields;

  /// Equal for messages that share a signature.
  [[nodiscard]] std::string key() const;
};

/// Equal for types that are the same, such as `str` and `string`.
std::string type_key(const Type& type);

/// The value of a generic parameter.
struct GenericArgument {
  std::optional<ResolvedMessage> message;
  Type type;
};

struct VisibleField {
  std::string name;
  FieldId id = kNone;
  Type type;
};

/// The names in force at one place in one protocol. Lookups that fail throw Fault.
struct Scope {
  const Module* module = nullptr;
  const ast::ProtocolDeclaration* protocol = nullptr;
  std::map<std::string, RoleBinding> roles;
  std::map<std::string, GenericArgument> generics;
  /// In these three the innermost comes last.
  std::vector<std::pair<std::string, ExpressionPtr>> indices;
  std::vector<std::pair<std::string, LoopId>> loops;
  std::vector<VisibleField> fields;

  [[nodiscard]] const RoleBinding& binding(const ast::Name& name) const;
  /// One role or member: a range is refused.
  [[nodiscard]] RoleRef role(const ast::Role& written) const;
  [[nodiscard]] ExpressionPtr find_index(const std::string& name) const;
  [[nodiscard]] ExpressionPtr index(const ExpressionPtr& written) const;
  [[nodiscard]] Range range(const ast::Index& written) const;
  [[nodiscard]] LoopId loop(const ast::Name& name) const;
  /// A protocol, with its module.
  [[nodiscard]] std::pair<const Module*, const ast::ProtocolDeclaration*> find_protocol(
      const ast::Name& name) const;
};

/// The keys of a map or of a list of pairs, to suggest from.
template <class Table>
std::vector<std::string> names_in(const Table& table) {
  std::vector<std::string> names;
  for (const auto& entry : table) names.push_back(entry.first);
  return names;
}

}  // namespace troupe::protocols
