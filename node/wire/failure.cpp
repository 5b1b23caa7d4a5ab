#include <endian.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <troupe/detail/text.hpp>
#include <troupe/failure.hpp>

#include "wire/session_name.hpp"

namespace troupe {
namespace {

constexpr std::array<std::string_view, 9> kKindNames = {
    "wrong_label", "wrong_peer",     "wrong_order", "wrong_payload", "wrong_receive",
    "wrong_close", "forgotten_send", "early_end",   "timeout"};
constexpr std::array<std::string_view, 7> kCauseNames = {
    "violation", "cancelled", "not_cast", "child_failed", "node_lost", "shutdown", "limit"};

template <class Enum>
Enum named(const auto& names, const Value& name) {
  const auto found = std::find(names.begin(), names.end(), name.as_string());
  if (found == names.end())
    throw DecodeError(fmt::format("'{:.64}' is no known cause", name.as_string()));
  return static_cast<Enum>(found - names.begin());
}

// A peer in another language may leave out what it has nothing to say about.
std::string text_or_none(const Value& value) {
  return value.kind() == Value::Kind::nil ? "" : value.as_string();
}

std::vector<std::string> texts_or_none(const Value& value) {
  std::vector<std::string> texts;
  if (value.kind() == Value::Kind::nil) return texts;
  for (const Value& item : value.as_list()) texts.push_back(item.as_string());
  return texts;
}

}  // namespace

std::string SessionId::to_string() const { return fmt::format("{:016x}{:016x}", high, low); }

SessionId SessionId::from_string(std::string_view digits) {
  constexpr std::size_t kHalf = 16;
  const auto half = [&](std::size_t start) {
    std::uint64_t number = 0;
    const char* const end = digits.data() + start + kHalf;
    if (digits.size() == 2 * kHalf && std::from_chars(end - kHalf, end, number, 16).ptr == end)
      return number;
    throw DecodeError(fmt::format("'{:.64}' is not a session id of 32 hex digits", digits));
  };
  return {half(0), half(kHalf)};
}

void Codec<SessionId>::write(Writer& out, const SessionId& id) {
  const std::array<std::uint64_t, 2> halves = {htobe64(id.high), htobe64(id.low)};
  out.bytes({reinterpret_cast<const char*>(halves.data()), sizeof halves});
}

SessionId Codec<SessionId>::read(Reader& in) {
  std::array<std::uint64_t, 2> halves{};
  const std::string_view bytes = in.bytes();
  if (bytes.size() != sizeof halves) throw DecodeError("a session id is not 16 bytes");
  std::memcpy(halves.data(), bytes.data(), sizeof halves);
  return {be64toh(halves[0]), be64toh(halves[1])};
}

std::string_view name_of(Violation::Kind kind) {
  return kKindNames.at(static_cast<std::size_t>(kind));
}

std::string_view name_of(Failure::Cause cause) {
  return kCauseNames.at(static_cast<std::size_t>(cause));
}

std::string Violation::describe() const {
  const std::string view = seen_by == role ? "" : " at " + seen_by;
  const std::string history = recent.empty() ? "" : "; after " + text::join(recent, ", ");
  return text::printable(
      fmt::format("{}:{}: {}; allowed{}: {} [protocol {}, actor {}, node {}, session {}{}]", file,
                  line, what, view, allowed.empty() ? "nothing more" : text::join(allowed, ", "),
                  protocol, actor, node, detail::name_of_session(session, session_label), history));
}

Value Violation::to_value() const {
  Value::Map fields{{"kind", name_of(kind)},
                    {"session", session.to_string()},
                    {"protocol", protocol},
                    {"role", role},
                    {"actor", actor},
                    {"node", node},
                    {"seen_by", seen_by},
                    {"what", what},
                    {"allowed", Value::List(allowed.begin(), allowed.end())},
                    {"file", file},
                    {"line", line},
                    {"recent", Value::List(recent.begin(), recent.end())}};
  if (!session_label.empty()) fields.emplace_back("session_label", session_label);
  return fields;
}

Violation Violation::from_value(const Value& value) {
  return {named<Kind>(kKindNames, value["kind"]),
          SessionId::from_string(value["session"].as_string()),
          text_or_none(value["protocol"]),
          text_or_none(value["role"]),
          text_or_none(value["actor"]),
          text_or_none(value["node"]),
          text_or_none(value["seen_by"]),
          text_or_none(value["what"]),
          texts_or_none(value["allowed"]),
          text_or_none(value["file"]),
          static_cast<std::uint32_t>(value["line"].as_unsigned()),
          texts_or_none(value["recent"]),
          text_or_none(value["session_label"])};
}

Value Failure::to_value() const {
  return Value::Map{{"cause", name_of(cause)},
                    {"role", role},
                    {"message", message},
                    {"violation", violation ? violation->to_value() : Value()}};
}

Failure Failure::from_value(const Value& value) {
  const Value& violation = value["violation"];
  return {named<Cause>(kCauseNames, value["cause"]), text_or_none(value["role"]),
          text_or_none(value["message"]),
          violation.kind() == Value::Kind::nil ? std::nullopt
                                               : std::optional(Violation::from_value(violation))};
}

ViolationError::ViolationError(Violation violation)
    : Error(violation.describe()), violation_(std::make_shared<Violation>(std::move(violation))) {}

SessionFailed::SessionFailed(Failure failure)
    : Error(text::printable(failure.message)),
      failure_(std::make_shared<Failure>(std::move(failure))) {}

}  // namespace troupe
