#pragma once

#include <memory>
#include <optional>
#include <string>
#include <troupe/detail/outline.hpp>
#include <vector>

#include "syntax/ast.hpp"

/// A protocol with its names resolved and its `do` calls inlined. Ranges are still symbolic.
namespace troupe::protocols {

/// Parameters come first, then index variables. An inner variable has a higher number.
using VariableId = std::uint32_t;
/// A named payload field.
using FieldId = std::uint32_t;
using LoopId = std::uint32_t;

struct RoleRef {
  RoleId role = kNone;
  ExpressionPtr index;  ///< Null for a single role.
  Position position;
};

struct Range {
  ExpressionPtr low, high;
};

struct Assertion {
  /// A field of this message (by its place), an earlier field, or an index.
  struct Input {
    std::uint32_t place = kNone;
    FieldId field = kNone;
    ExpressionPtr index;
    Position position;
    bool is_real = false;  ///< An integer is a valid real, and must then divide like one.
  };
  ExpressionPtr expression;  ///< Its variables are places in `inputs`.
  std::vector<Input> inputs;
  std::string text;
};

/// What a message has beyond its signature.
struct Conditions {
  std::vector<FieldId> fields;  ///< By place; kNone where a field has no name.
  std::optional<Assertion> assertion;
  std::uint32_t timeout_ms = 0;
};

/// A role that occurs under a range, and how its index depends on the range's variable.
struct Mention {
  enum class Depends : std::uint8_t { on_outer, on_this, on_inner };
  RoleRef role;
  Depends depends = Depends::on_outer;
  std::optional<std::int64_t> offset;  ///< Set if the index is just the variable plus this.
};

struct Term {
  enum class Kind : std::uint8_t {
    block,
    message,        ///< `roles` are the sender and the receiver; `id` is the signature.
    connect,        ///< As a message.
    disconnect,     ///< Two roles.
    choice,         ///< `roles` is the chooser; `body` holds a block or a pick for each branch.
    pick,           ///< A branch for each member of `roles[0]`; `body` is one block or pick.
    loop,           ///< `id` is the loop.
    repeat,         ///< `continue` of the loop `id`.
    parallel,       ///< `body` holds a block for each branch.
    parallel_each,  ///< `body` in parallel for each value of the variable `id`.
    each,           ///< `body` in turn for each value.
    introduce,      ///< `roles` are the introducer and the new role; `body` is the scope.
    call,           ///< A child session: `id` is the call, `roles` are the existing players.
    distinct,       ///< The arguments of a `do`, which must be different members.
    same_value,     ///< The two ends of `range` must be equal, for a group passed to a `do`.
  };
  Kind kind = Kind::block;
  /// Whether control can reach the end of the term.
  bool falls_through = true;
  /// It lies in a branch that must recurse with `new`, and which other branches let a run avoid.
  bool recurses = false;
  std::uint32_t id = kNone;
  /// For a call: its place among the protocol's call statements.
  std::uint32_t ordinal = kNone;
  Position position;
  /// The same, except in a projected file. The file is an index into `GlobalProtocol::files`.
  Position origin;
  std::vector<RoleRef> roles;
  std::vector<Term> body;
  Range range;
  std::shared_ptr<const Conditions> conditions;  ///< Null if a message has none.
  /// The loops outside the term that it may continue, ascending.
  std::vector<LoopId> escapes;
  std::vector<Mention> mentions;

  [[nodiscard]] bool has_variable() const {
    return kind == Kind::pick || kind == Kind::parallel_each || kind == Kind::each;
  }
};

struct FieldInfo {
  std::string name;
  /// A name that every branch of a choice gives is one field afterwards: that of the first branch.
  FieldId same_as = kNone;
  bool is_kept = false;  ///< A later message's assertion uses it.
};

struct GlobalProtocol {
  const ast::ProtocolDeclaration* declaration = nullptr;
  Outline outline;
  std::vector<Range> ranges;             ///< By role.
  std::vector<Position> role_positions;  ///< By role.
  std::vector<std::string> variables;    ///< By VariableId.
  std::vector<std::string> loops;        ///< By LoopId.
  std::vector<FieldInfo> fields;
  std::vector<const ast::ProtocolDeclaration*> callees;  ///< By CallId.
  std::vector<std::string> files;
  Term body;
  /// Some `par` has a branch that continues a loop outside it.
  bool has_open_rounds = false;
  /// It calls a protocol that has a syntax error, so a part of it is missing.
  bool is_partial = false;

  [[nodiscard]] const std::string& name() const { return declaration->name.text; }
  [[nodiscard]] Position position() const { return declaration->name.position; }
  [[nodiscard]] bool is_projected() const { return declaration->projection.has_value(); }
  [[nodiscard]] FieldId canonical(FieldId field) const {
    while (fields[field].same_as != kNone) field = fields[field].same_as;
    return field;
  }
};

/// `m(int, str)`.
std::string to_text(const Outline& outline, SignatureId signature);

}  // namespace troupe::protocols
