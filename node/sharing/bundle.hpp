#pragma once

#include <troupe/protocol.hpp>
#include <troupe/value.hpp>

namespace troupe::detail {

inline constexpr std::string_view kProtocolExchange = "troupe.protocols";
inline constexpr std::size_t kMostBundleBytes = std::size_t{8} << 20U;

/// A protocol's files as one value: what travels, and as JSON what the cache holds.
Value to_bundle(const std::vector<ProtocolSource>& sources);
/// Throws Error unless the files give a global protocol with just this name and digest.
Protocol verify_bundle(const Value& bundle, std::string_view name, std::string_view digest);

}  // namespace troupe::detail
