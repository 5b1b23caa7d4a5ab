#pragma once

#include <cstddef>

/// Limits that every layer shares. docs/guarantees.md lists them with the rest.
namespace troupe::limits {

/// The encoded payload of one message between roles or actors.
inline constexpr std::size_t kPayloadBytes = std::size_t{16} << 20U;
/// One body on a bus: the largest payload, and a batch that was open before it.
inline constexpr std::size_t kBodyBytes = kPayloadBytes + (std::size_t{1} << 20U);
/// Lists and maps inside each other.
inline constexpr std::size_t kPayloadDepth = 64;
/// Exchanges, binding keys and addresses. AMQP allows 255 bytes; the rest is room for a prefix.
inline constexpr std::size_t kNameBytes = 200;

}  // namespace troupe::limits
