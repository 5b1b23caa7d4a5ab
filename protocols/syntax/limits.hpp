#pragma once

#include <cstddef>
#include <cstdint>

/// docs/language.md lists these.
namespace troupe::protocols {

inline constexpr std::size_t kFileBytes = std::size_t{16} << 20U;
inline constexpr std::size_t kFileTokens = 4'000'000;
inline constexpr std::size_t kModules = 1'000;
inline constexpr std::size_t kIdentifierBytes = 200;
inline constexpr std::size_t kTypeNameBytes = 400;
/// Blocks, types, parentheses and `do` calls inside each other. Every stage recurses this deep.
inline constexpr std::size_t kNesting = 256;
inline constexpr std::size_t kExpressionSize = 500;
/// Roles, fields of a payload, receivers of a message and arguments of a call.
inline constexpr std::size_t kListLength = 2'000;
inline constexpr std::size_t kIntroducedRoles = 32;
/// Statements in all of a file's protocols, once each `do` is inlined.
inline constexpr std::size_t kInlinedStatements = 1'000'000;
inline constexpr std::int64_t kGroupSize = 100'000;
inline constexpr std::size_t kParticipants = 1'000'000;
/// Statements in one protocol, once each range is unrolled.
inline constexpr std::size_t kUnrolledStatements = 10'000'000;
/// Actions in one role's part, and the states or edges of its machine.
inline constexpr std::size_t kMachineSize = 2'000'000;
/// Steps of work for one rule or one machine.
inline constexpr std::size_t kWork = 50'000'000;
inline constexpr std::size_t kDiagnostics = 50;

}  // namespace troupe::protocols
