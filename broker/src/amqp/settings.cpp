#include "src/amqp/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <troupe/detail/text.hpp>

#include "src/names.hpp"

namespace troupe::bus {
namespace {

// With the longest name and `inbox.`, a prefix stays within AMQP's 255 bytes.
constexpr std::size_t kPrefixBytes = 48;
constexpr std::size_t kUserBytes = 100;

[[noreturn]] void wrong_url(std::string_view cause) {
  throw Error(
      fmt::format("the AMQP URL {}; write "
                  "amqp[s]://[USER[:PASSWORD]@]HOST[:PORT][,HOST…][/VHOST][?NAME=VALUE&…]",
                  cause));
}

// Returns what stands before the first separator, and leaves what follows it.
std::string_view cut(std::string_view& text, char separator) {
  const std::string_view head = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), head.size() + 1));
  return head;
}

std::string unescape(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    if (!text.starts_with('%')) {
      plain.push_back(text.front());
      text.remove_prefix(1);
      continue;
    }
    const std::string_view digits = text.substr(1, 2);
    std::uint8_t byte = 0;
    if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2 ||
        byte == 0) {
      wrong_url("has a % that starts no escape (% itself is %25)");
    }
    plain.push_back(static_cast<char>(byte));
    text.remove_prefix(3);
  }
  return plain;
}

AmqpSettings::Member parse_member(std::string_view text, bool tls) {
  std::string_view host;
  if (text.starts_with('[') && text.find(']') != std::string_view::npos) {
    host = cut(text, ']').substr(1);
    if (!cut(text, ':').empty()) wrong_url("has text after a ]");
  } else {
    host = cut(text, ':');
  }
  if (host.empty()) wrong_url("lacks a host");
  std::uint16_t port = tls ? 5671 : 5672;
  if (!text.empty()) {
    const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
    if (error != std::errc() || end != text.end() || port == 0) {
      wrong_url("has a port that is not a number from 1 to 65535");
    }
  }
  return {std::string(host), port};
}

void apply_parameter(AmqpSettings& settings, std::string_view parameter) {
  const std::string_view name = cut(parameter, '=');
  std::string* const value = name == "prefix"       ? &settings.prefix
                             : name == "cacertfile" ? &settings.ca_file
                             : name == "certfile"   ? &settings.certificate_file
                             : name == "keyfile"    ? &settings.key_file
                                                    : nullptr;
  if (value == nullptr)
    wrong_url("has a parameter other than prefix, cacertfile, certfile or keyfile");
  if (value != &settings.prefix && !settings.tls) wrong_url("names a TLS file, but is not amqps");
  *value = unescape(parameter);
}

std::string password_outside_url(const BusOptions& options) {
  if (!options.password_file.empty()) {
    return std::string(text::trim(text::read_file(options.password_file, 4096)));
  }
  const char* inherited = std::getenv("TROUPE_AMQP_PASSWORD");
  return inherited != nullptr && *inherited != '\0' ? inherited : "guest";
}

}  // namespace

AmqpSettings AmqpSettings::from(const BusOptions& options) {
  AmqpSettings settings;
  std::string_view rest = text::trim(options.url);
  settings.tls = rest.starts_with("amqps://");
  if (!settings.tls && !rest.starts_with("amqp://")) wrong_url("has another scheme");
  rest.remove_prefix(rest.find("//") + 2);
  if (const std::size_t at = rest.rfind('@'); at != std::string_view::npos) {
    std::string_view login = rest.substr(0, at);
    rest.remove_prefix(at + 1);
    // Otherwise an @ in the query would send the password to whatever host follows it.
    if (login.find_first_of("/?") != std::string_view::npos) {
      wrong_url("has / or ? before an @ (escape them as %2F, %3F and %40)");
    }
    settings.user = unescape(cut(login, ':'));
    settings.password = unescape(login);
  }
  if (settings.user.empty() || settings.user.size() > kUserBytes || !is_plain_text(settings.user)) {
    wrong_url(fmt::format("needs a user of 1 to {} bytes of UTF-8 text", kUserBytes));
  }
  std::string_view path = cut(rest, '?');
  std::string_view hosts = cut(path, '/');
  do {
    settings.members.push_back(parse_member(cut(hosts, ','), settings.tls));
  } while (!hosts.empty());
  if (!path.empty()) settings.virtual_host = unescape(path);
  if (settings.virtual_host.size() > 255) wrong_url("has a virtual host of over 255 bytes");
  while (!rest.empty()) apply_parameter(settings, cut(rest, '&'));
  if (!settings.prefix.empty() &&
      (!is_word(settings.prefix) || settings.prefix.size() > kPrefixBytes)) {
    wrong_url(fmt::format("needs a prefix of up to {} letters, digits, dots, dashes or underscores",
                          kPrefixBytes));
  }
  if (settings.certificate_file.empty() != settings.key_file.empty()) {
    wrong_url("has only one of certfile and keyfile");
  }
  if (settings.password.empty()) settings.password = password_outside_url(options);
  const auto seconds = std::chrono::ceil<std::chrono::seconds>(bounded(options.heartbeat)).count();
  settings.heartbeat_seconds = static_cast<int>(std::clamp<std::int64_t>(seconds, 1, 3600));
  return settings;
}

std::string AmqpSettings::Member::text() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

std::string AmqpSettings::place() const {
  std::vector<std::string> hosts;
  for (const Member& member : members) hosts.push_back(member.text());
  return text::printable(fmt::format("{}://{}@{}{}", tls ? "amqps" : "amqp", user,
                                     text::join(hosts, ","),
                                     virtual_host == "/" ? "" : "/" + virtual_host));
}

std::string AmqpSettings::prefixed(std::string_view kind, std::string_view name) const {
  return std::string(prefix).append(kind).append(name);
}

}  // namespace troupe::bus
