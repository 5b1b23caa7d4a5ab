#pragma once

#include <optional>
#include <string>
#include <vector>

#include "syntax/expression.hpp"

/// A file as written. Projected files use the same tree.
namespace troupe::protocols::ast {

/// A simple name, or a qualified one with its dots. An absent name has no text.
struct Name {
  std::string text;
  Position position;
};

/// `[i]`, `[1..N]` or `[i:1..N]`. Without brackets, `low` is null.
struct Index {
  Name variable;
  ExpressionPtr low, high;
};

struct Role {
  Name name;
  Index index;
};

struct TypeName {
  Name name;
  std::vector<TypeName> arguments;
  Name delegated_role;
};

struct Payload {
  Name name;
  TypeName type;
  ExpressionPtr refinement;  ///< nuscr's `x: int{x > 0}`.
};

/// `label(payload)`, or without parentheses a `sig`, a bare label or a generic call's type.
struct Message {
  TypeName head;
  bool is_literal = false;
  std::vector<Payload> payload;
};

/// `A`, `W[i] as W` or `new C`.
struct Argument {
  Role role;
  Name target;
  bool is_new = false;
};

struct Statement;

/// In a projected file, `(i: S[1..N])` before a branch names the member that the chooser picked.
struct Pick {
  Name variable;
  Role group;
};

struct Block {
  Position position;
  std::vector<Pick> picks;
  std::vector<Statement> statements;
};

struct Statement {
  enum class Kind : std::uint8_t {
    message,
    connect,
    disconnect,
    choice,
    loop,
    repeat,  ///< `continue`
    parallel,
    each,  ///< `for[i:1..N]`, in a projected file
    call,
    introduce,
  };
  Kind kind = Kind::message;
  Position position;
  /// In a projected file, the file and line of the global statement.
  std::optional<Position> origin;
  Message message;
  /// The sender and the receivers, the chooser, or the introducer.
  std::vector<Role> roles;
  /// A loop, a called protocol or an introduced role.
  Name name;
  Index range;
  std::vector<Block> blocks;
  std::vector<Message> generic_arguments;
  std::vector<Argument> arguments;
  ExpressionPtr assertion;
  std::uint32_t timeout_ms = 0;
};

struct RoleDeclaration {
  Role role;
  Name alias;
};

struct GenericParameter {
  Name name;
  bool is_signature = false;
};

/// What a projected file keeps of the whole protocol, so that every role numbers things alike.
struct Projection {
  /// What `troupe project` writes. Later releases must go on reading every earlier format.
  static constexpr std::uint32_t kFormat = 1;
  Name role;  ///< Absent in the copy of a protocol that is called with `new`.
  std::string digest;
  std::vector<std::string> files;
  std::vector<std::pair<Name, Name>> introductions;  ///< The introducer, then the role.
  std::vector<Message> messages;
};

struct ProtocolDeclaration {
  Name name;
  bool is_auxiliary = false, is_explicit = false;
  /// It had a syntax error, so its name is known but its contents are not to be trusted.
  bool is_broken = false;
  std::vector<GenericParameter> generics;
  std::vector<RoleDeclaration> roles;
  std::optional<Projection> projection;
  Block body;
};

struct TypeDeclaration {
  Name name;
  bool is_signature = false;
  std::string schema, external, source;
};

struct Import {
  Name module, alias;
};

struct Module {
  Name name;
  bool is_nuscr = false;
  std::vector<Import> imports;
  std::vector<TypeDeclaration> types;
  std::vector<ProtocolDeclaration> protocols;
};

}  // namespace troupe::protocols::ast
