#pragma once

#include <unordered_map>

#include "validation/scope.hpp"

namespace troupe::protocols {

/// Resolves one protocol's payload types and messages, and numbers them in its outline.
class TypeTable {
 public:
  explicit TypeTable(Outline& outline) : outline_(outline) {}

  Type type(const Scope& scope, const ast::TypeName& written);
  ResolvedMessage message(const Scope& scope, const ast::Message& written);

  SignatureId signature(const ResolvedMessage& message);
  LabelId label(const std::string& name);

 private:
  Type declared(const Module& home, const ast::TypeDeclaration& declaration);

  Outline& outline_;
  std::unordered_map<std::string, SignatureId> signatures_;
  std::map<std::string, const ast::TypeDeclaration*> printed_names_;
};

/// Resolves and types the assertion of a message whose fields, `own`, are already in the scope.
/// Throws Fault.
Assertion resolve_assertion(const Scope& scope, const ExpressionPtr& written,
                            const std::vector<FieldId>& own);

}  // namespace troupe::protocols
