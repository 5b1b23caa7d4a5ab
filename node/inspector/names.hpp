#pragma once

#include <troupe/detail/monitor.hpp>

#include "wire/records.hpp"

/// How reports and traces name things.
namespace troupe::detail {

/// `W[3]`, or for an introduced role `Patient#2`.
std::string name_at(const protocols::Instance& instance, RoleAddress address);
/// The half of an actor's id that may be shown. The whole would let the reader write to it.
std::uint32_t shown_half(std::uint64_t actor);
/// `Customer#1f3a9c07`, as violations have it.
std::string actor_label(const std::string& type, std::uint64_t id);
/// A report's text without the values of a wrong payload.
std::string without_values(const std::string& text);

}  // namespace troupe::detail
