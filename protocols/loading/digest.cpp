#include <sodium/crypto_hash_sha256.h>

#include <array>
#include <troupe/detail/text.hpp>

#include "loading/program.hpp"
#include "validation/scope.hpp"

namespace troupe::protocols {
namespace {

/// SHA-256 over a protocol's structure, cut to 128 bits. Projected files store the result, so what
/// is fed to it must not change between releases.
class Digest {
 public:
  Digest() { crypto_hash_sha256_init(&state_); }

  void add(const GlobalProtocol& protocol) {
    add(protocol.name());
    add(protocol.declaration->is_explicit ? 1 : 0);
    const Outline& outline = protocol.outline;
    for (const std::size_t count : {outline.parameters.size(), outline.roles.size(),
                                    outline.signatures.size(), outline.calls.size()})
      add(count);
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

  std::string finish() {
    std::array<unsigned char, crypto_hash_sha256_BYTES> sum{};
    crypto_hash_sha256_final(&state_, sum.data());
    return text::hex({reinterpret_cast<const char*>(sum.data()), sum.size() / 2});
  }

 private:
  // No UTF-8 text holds the byte that ends an item.
  void add(std::string_view bytes) {
    constexpr unsigned char kEnd = 0xFF;
    crypto_hash_sha256_update(&state_, reinterpret_cast<const unsigned char*>(bytes.data()),
                              bytes.size());
    crypto_hash_sha256_update(&state_, &kEnd, 1);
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
    add(term.conditions ? "conditions" : "");
    if (term.conditions) add(*term.conditions);
    add(term.body.size());
    for (const Term& inner : term.body) add(inner);
  }

  void add(const Conditions& conditions) {
    add(conditions.timeout_ms);
    add(conditions.fields.size());
    for (const FieldId field : conditions.fields) add(field);
    add(conditions.assertion ? "where" : "");
    if (!conditions.assertion) return;
    add(conditions.assertion->expression);
    for (const Assertion::Input& input : conditions.assertion->inputs) {
      add(input.field);
      add(input.index);
    }
  }

  crypto_hash_sha256_state state_{};
};

}  // namespace

std::string digest_of(const Program& program, std::size_t entry) {
  const GlobalProtocol& protocol = program.entries[entry].protocol;
  if (protocol.is_projected()) return protocol.declaration->projection->digest;
  Digest digest;
  for (const std::size_t each : with_callees(program, {entry}))
    digest.add(program.entries[each].protocol);
  return digest.finish();
}

}  // namespace troupe::protocols
