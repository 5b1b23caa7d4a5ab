#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "projection/local.hpp"

/// Checks on an encoded payload, which is one msgpack list from an untrusted peer.
namespace troupe::protocols {

std::optional<std::string> type_fault(const Signature& signature, std::string_view payload);

/// `cells` are the encoded values that the role has kept.
std::optional<std::string> assertion_fault(const Guard& guard, std::string_view payload,
                                           std::span<const std::string> cells);

/// As `Monitor::implied_values`.
std::vector<std::pair<std::uint32_t, std::string>> values_implied_by(
    const Guard& guard, std::string_view payload, std::span<const std::string> cells,
    std::uint64_t pick);

/// One encoded field, or nothing if the payload is too faulty to have it.
std::string_view field_at(std::string_view payload, std::uint32_t place);

}  // namespace troupe::protocols
