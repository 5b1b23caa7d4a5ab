#include "src/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/clock.hpp>
#include <troupe/detail/text.hpp>

#include "src/wire.hpp"

namespace troupe::bus {
namespace {

std::string name_fault(std::string_view what, std::string_view name, bool may_be_empty) {
  if (name.empty() && !may_be_empty) return fmt::format("the {} is empty", what);
  if (name.size() > limits::kNameBytes) {
    return fmt::format("the {} has {} bytes, and the limit is {}", what, name.size(),
                       limits::kNameBytes);
  }
  if (is_plain_text(name)) return {};
  return fmt::format("the {} '{}' is not UTF-8 text without control characters", what,
                     text::printable(name));
}

bool belongs_to_another(std::string_view name, std::string_view identity) {
  if (!name.starts_with('@')) return false;
  name.remove_prefix(1);
  return !name.starts_with(identity) || !name.substr(identity.size()).starts_with(':');
}

}  // namespace

// RabbitMQ needs UTF-8, and strips line breaks from names.
bool is_plain_text(std::string_view text) {
  while (!text.empty()) {
    const auto first = static_cast<unsigned char>(text.front());
    if (first < ' ' || first == 0x7F) return false;
    const std::size_t length = first < 0x80 ? 1 : text::utf8_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string as_text(std::string_view name) {
  return is_plain_text(name) ? std::string(name) : text::printable(name);
}

bool is_word(std::string_view text) {
  const auto allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '.' ||
           c == '-' || c == '_';
  };
  return !text.empty() && text.size() <= 64 && std::all_of(text.begin(), text.end(), allowed);
}

std::string random_word() { return fmt::format("{:016x}", system_random().next()); }

std::string form_fault(const Request& request, std::size_t body_limit_bytes) {
  if (request.body.size() > body_limit_bytes) {
    return fmt::format("the body has {} bytes, and the limit is {}", request.body.size(),
                       body_limit_bytes);
  }
  if (request.verb == Verb::send) return name_fault("address", request.key, false);
  if (request.verb > Verb::send) return {};
  std::string fault = name_fault("exchange's name", request.exchange, false);
  if (fault.empty()) fault = name_fault("key", request.key, true);
  if (fault.empty() &&
      (request.verb == Verb::bind_exchange || request.verb == Verb::unbind_exchange)) {
    fault = name_fault("destination's name", request.destination, false);
  }
  return fault;
}

std::string ownership_fault(const Request& request, std::string_view identity) {
  if (request.verb >= Verb::publish) return {};
  for (const std::string_view name : {request.exchange, request.key}) {
    if (!belongs_to_another(name, identity)) continue;
    return cannot(request, fmt::format("'{}' has another owner; those of {} start with '@{}:'",
                                       name, identity, identity));
  }
  return {};
}

std::string backlog_fault(const Request& request, std::size_t backlog_bytes) {
  // Declarations have room of their own, so that a flood of messages does not lose one.
  const std::size_t bound = request.is_message() ? kBacklogBytes : 2 * kBacklogBytes;
  if (backlog_bytes < bound || request.verb == Verb::sync) return {};
  return cannot(request, "this connection's outgoing backlog is full");
}

std::string cannot(const Request& request, std::string_view cause) {
  switch (request.verb) {
    case Verb::bind_exchange:
    case Verb::unbind_exchange:
      return fmt::format("cannot {} '{}' to '{}': {}", name_of(request.verb), request.exchange,
                         request.destination, cause);
    case Verb::publish:
      return fmt::format("cannot publish to '{}': {}", request.exchange, cause);
    case Verb::send:
      return fmt::format("cannot send to '{}': {}", request.key, cause);
    default:
      return fmt::format("cannot {} '{}': {}", name_of(request.verb), request.exchange, cause);
  }
}

}  // namespace troupe::bus
