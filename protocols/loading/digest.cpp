#include <fmt/core.h>

#include "loading/program.hpp"
#include "validation/scope.hpp"

namespace troupe::protocols {
namespace {

/// 128-bit FNV-1a over a protocol's structure. It tells versions apart; it authenticates nothing.
/// Projected files store the result, so what is fed to it must not change between releases.
class Digest {
 public:
  void add(const GlobalProtocol& protocol) {
    add(protocol.name());
    add(protocol.declaration->is_explicit ? 1 : 0);
    const Outline& outline = protocol.outline;
    for (const std::string& parameter : outline.parameters) add(parameter);
    for (RoleId role = 0; role < outline.roles.size(); ++role) {
      add(outline.roles[role].name);
      add(outline.roles[role].alias);
      add(protocol.ranges[role]);
    }
    for (const auto& [label, fields] : outline.signatures)
      add(ResolvedMessage{outline.labels[label], fields}.key());
    for (const CallInfo& call : outline.calls) {
      add(outline.labels[call.label]);
      for (const RoleId player : call.players) add(player);
    }
    add(protocol.body);
  }

  [[nodiscard]] std::string hex() const {
    return fmt::format("{:016x}{:016x}", static_cast<std::uint64_t>(state_ >> 64U),
                       static_cast<std::uint64_t>(state_));
  }

 private:
  __extension__ using Wide = unsigned __int128;

  void add(std::string_view bytes) {
    constexpr Wide kPrime = (Wide{1} << 88U) + 0x13B;
    for (const char byte : bytes) state_ = (state_ ^ static_cast<std::uint8_t>(byte)) * kPrime;
    state_ = (state_ ^ 0xFFU) * kPrime;
  }
  void add(std::uint64_t number) { add(std::to_string(number)); }
  void add(const ExpressionPtr& index) { add(index ? index_key(*index) : std::string()); }
  void add(const Range& range) {
    add(range.low);
    add(range.high);
  }

  void add(const Term& term) {
    add(static_cast<std::uint64_t>(term.kind));
    add(term.id);
    add(term.range);
    add(term.roles.size());
    for (const RoleRef& role : term.roles) {
      add(role.role);
      add(role.index);
    }
    if (term.conditions) add(*term.conditions);
    add(term.body.size());
    for (const Term& inner : term.body) add(inner);
  }

  void add(const Conditions& conditions) {
    add(conditions.timeout_ms);
    for (const FieldId field : conditions.fields) add(field);
    if (!conditions.assertion) return;
    add(conditions.assertion->expression);
    for (const Assertion::Input& input : conditions.assertion->inputs) {
      add(input.field);
      add(input.index);
    }
  }

  Wide state_ = Wide{0x6C62272E07BB0142} << 64U | 0x62B821756295C58D;
};

}  // namespace

std::string digest_of(const Program& program, std::size_t entry) {
  const GlobalProtocol& protocol = program.entries[entry].protocol;
  if (protocol.is_projected()) return protocol.declaration->projection->digest;
  Digest digest;
  for (const std::size_t each : with_callees(program, entry))
    digest.add(program.entries[each].protocol);
  return digest.hex();
}

}  // namespace troupe::protocols
