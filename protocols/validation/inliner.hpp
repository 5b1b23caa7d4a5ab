#pragma once

#include <span>

#include "validation/types.hpp"

namespace troupe::protocols {

/// Resolves the names of one protocol and inlines its `do` calls. Errors go to the diagnostics, and
/// the result is usable only if there were none. Throws LimitFault.
class Inliner {
 public:
  /// `statements` counts for the whole file, against one limit.
  Inliner(const Modules& modules, Diagnostics& diagnostics, std::size_t& statements)
      : modules_(modules), diagnostics_(diagnostics), statements_(statements) {}

  GlobalProtocol run(const Module& module, const ast::ProtocolDeclaration& declaration) &&;

 private:
  using Terms = std::vector<Term>;
  using Statement = ast::Statement;

  // The header, in inliner.cpp.
  void declare_generics(Scope& scope);
  void declare_roles(Scope& scope);
  void declare_parameters(Scope& scope, const Expression& bound);
  void declare_projection(Scope& scope, const ast::Projection& projection);
  RoleId add_role(RoleInfo info, Range range, Position position);
  RoleId introduced_role(RoleId introducer, const ast::Name& name);
  /// Adds an index variable to the scope, and returns the term that binds it.
  Term bind_variable(Scope& scope, Term::Kind kind, const ast::Name& name, Range range);
  Term make_term(Term::Kind kind, Position position);
  Term make_term(Term::Kind kind, const Statement& statement);

  // Blocks, in inline_blocks.cpp.
  void sequence(Scope& scope, std::span<const Statement> statements, Terms& out);
  void statement(Scope& scope, const Statement& written, Terms& out);
  Term introduction(Scope& scope, const Statement& written, std::span<const Statement> rest);
  Term choice(Scope& scope, const Statement& written);
  Term branch(Scope& scope, const ast::Block& block);
  void join_fields(Scope& scope, const std::vector<std::vector<VisibleField>>& branches);
  Term loop(Scope& scope, const Statement& written);
  Term parallel(Scope& scope, const Statement& written);
  Term ranged(Scope& scope, const Statement& written);
  LoopId add_loop(const std::string& name);

  // Messages, in inline_messages.cpp.
  void message(Scope& scope, const Statement& written, Terms& out);
  Term transfer(Scope& scope, const Statement& written, const ast::Role& receiver,
                const ResolvedMessage& message, const std::vector<FieldId>& fields);
  std::vector<FieldId> declare_fields(Scope& scope, const ResolvedMessage& message);
  Term disconnection(const Scope& scope, const Statement& written);

  // Calls, in inline_calls.cpp.
  void call(Scope& scope, const Statement& written, Terms& out);
  void bind_generics(const Scope& scope, const Statement& written, Scope& callee);
  void bind_role(const Scope& scope, const ast::Role& argument, const ast::RoleDeclaration& formal,
                 Scope& callee, Terms& out);
  Term child_session(const Scope& scope, const Statement& written,
                     const ast::ProtocolDeclaration& callee,
                     const std::vector<const ast::Argument*>& arguments);

  const Modules& modules_;
  Diagnostics& diagnostics_;
  std::size_t& statements_;
  GlobalProtocol result_;
  TypeTable types_{result_.outline};
  /// The calls being inlined, each with the loop that repeats it.
  std::vector<std::pair<std::string, LoopId>> calls_;
  std::vector<bool> continued_;
  std::vector<RoleId> open_introductions_;
  std::map<std::pair<RoleId, std::string>, RoleId> introduced_;
  std::map<std::string, FieldId> projected_fields_;
  std::size_t depth_ = 0;
  std::uint32_t call_statements_ = 0;
};

/// Equal for two scopes that call one protocol with the same roles and arguments.
std::string call_key(const Scope& scope);
/// Whether two references are to the same role whatever the indices are.
bool same_role(const RoleRef& left, const RoleRef& right);

/// Drops what is empty, fills in the derived members of the terms and of the outline, and checks
/// the rules of `par` and unused roles.
void annotate(GlobalProtocol& protocol, Diagnostics& diagnostics);

}  // namespace troupe::protocols
