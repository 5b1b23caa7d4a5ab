#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace troupe::protocols {

/// Indexes into an Outline's tables. The same sources always give the same numbers, and so does a
/// projected file: generated code has them compiled in.
using RoleId = std::uint32_t;
using LabelId = std::uint32_t;
using SignatureId = std::uint32_t;
using CallId = std::uint32_t;
inline constexpr std::uint32_t kNone = 0xFFFFFFFF;

enum class ActionKind : std::uint8_t {
  send,
  receive,
  connect,
  accept,
  disconnect,
  introduce,
  call,
  call_return,
};

struct Type {
  enum class Kind : std::uint8_t {
    integer,
    natural,
    real,
    boolean,
    string,
    bytes,
    list,
    map,
    declared,
    delegated,
  };
  Kind kind = Kind::integer;
  std::string name;             ///< As machines print it: `int`, `list<str>`, `Date`, `Game@B`.
  std::vector<Type> arguments;  ///< A list's item, or a map's key and value.
  /// For `data <schema> "external" from "source" as name;`.
  std::string schema, external, source;
};

struct Field {
  std::string name;  ///< Empty if the protocol gives none.
  Type type;
};

/// A label with payload types. Messages that differ only in field names share one signature, which
/// has the first names given. A `sig` name is a label with no fields.
struct Signature {
  LabelId label = kNone;
  std::vector<Field> fields;
};

struct RoleInfo {
  std::string name;   ///< `Smoker` in `role Smoker[1..N] as S`.
  std::string alias;  ///< `S`, or the name again if it has no alias. Machines print this.
  bool is_group = false;
  /// The parameter that is the group's size, if its range is just `1..NAME`.
  std::string size_parameter;
  /// For a role that `introduces` brings in: who does so (one role for each name), and its place
  /// among the introduced roles, of which there are 32 at most.
  RoleId introducer = kNone;
  std::uint32_t introduced_bit = kNone;
  /// False for the other roles of a projected file.
  bool has_machine = true;
};

/// One `Sub(A, new B);` statement.
struct CallInfo {
  LabelId label = kNone;  ///< The callee's name, which is also in `Outline::labels`.
  /// For each declared role of the callee, in order: the role that plays it, or kNone for `new`.
  std::vector<RoleId> players;
};

/// Something that a role, or some member of a group, does somewhere at some size.
struct Interaction {
  RoleId role = kNone;
  ActionKind kind = ActionKind::send;
  RoleId peer = kNone;
  SignatureId signature = kNone;  ///< For send, receive, connect and accept.
  CallId call = kNone;            ///< For call and call_return.
};

/// What the runtime and the generator need to know of a protocol, after inlining.
struct Outline {
  std::vector<std::string> parameters;
  std::vector<RoleInfo> roles;  ///< The declared ones in order, then the introduced ones.
  std::vector<std::string> labels;
  std::vector<Signature> signatures;
  std::vector<CallInfo> calls;
  std::vector<Interaction> interactions;  ///< Each once, in order of first appearance.
  /// Each way in which a role's messages name a signature's fields, with "" for an unnamed one.
  std::map<std::pair<RoleId, SignatureId>, std::set<std::vector<std::string>>> field_namings;
  bool delegates = false;     ///< Such a protocol can be checked but not run.
  bool is_projected = false;  ///< Then its digest is only what the file states.

  struct LabelHash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  std::unordered_map<std::string, LabelId, LabelHash, std::equal_to<>> label_ids;

  /// By name or alias. Both return kNone if there is none; `find_label` takes constant time.
  [[nodiscard]] RoleId find_role(std::string_view name) const;
  [[nodiscard]] LabelId find_label(std::string_view label) const;
};

}  // namespace troupe::protocols
