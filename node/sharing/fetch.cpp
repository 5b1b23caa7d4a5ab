#include "sharing/fetch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <troupe/clock.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/detail/save_file.hpp>
#include <troupe/detail/text.hpp>

#include "reports/enquiry.hpp"
#include "sharing/bundle.hpp"

namespace troupe {
namespace {

constexpr std::size_t kDigestDigits = 32;
constexpr std::size_t kMostFindingsShown = 5;
constexpr std::chrono::milliseconds kListeningStep{20};

std::filesystem::path cache_folder(const FetchOptions& options) {
  if (!options.cache_folder.empty()) return options.cache_folder;
  for (const auto& [variable, below] :
       {std::pair("TROUPE_PROTOCOL_CACHE", ""), std::pair("XDG_CACHE_HOME", "troupe/protocols"),
        std::pair("HOME", ".cache/troupe/protocols")}) {
    const char* const value = std::getenv(variable);
    if (value != nullptr && *value != '\0') return std::filesystem::path(value) / below;
  }
  throw Error("there is no home folder to cache protocols in; set TROUPE_PROTOCOL_CACHE");
}

std::optional<Protocol> read_cached(const std::filesystem::path& file, std::string_view name,
                                    std::string_view digest) {
  if (std::error_code unreadable; !std::filesystem::exists(file, unreadable)) return std::nullopt;
  try {
    const Value bundle = Value::from_json(text::read_file(file, 4 * detail::kMostBundleBytes));
    return detail::verify_bundle(bundle, name, digest);
  } catch (const Error& error) {
    log::warn(fmt::format("not using the cached {}: {:.300}", file.native(), error.what()));
    return std::nullopt;
  }
}

void write_cached(const std::filesystem::path& file, const Protocol& protocol) {
  try {
    save_file(file, detail::to_bundle(protocol.sources()).to_json() + '\n');
  } catch (const Error& error) {
    log::warn(fmt::format("the protocol is not cached: {}", error.what()));
  }
}

Protocol fetch_from_bus(std::string_view name, std::string_view digest,
                        const FetchOptions& options) {
  inspect::Enquiry enquiry(options.bus);
  std::optional<Protocol> fetched;
  std::set<std::string> findings;
  const auto note = [&](const std::string& finding) {
    if (findings.size() < kMostFindingsShown) findings.insert(text::printable(finding));
  };
  enquiry.begin([&](std::string_view sender, const inspect::Letter& answer) {
    if (answer.topic == "versions") {
      const auto digests = decode<std::vector<std::string>>(answer.body);
      note(digests.empty() ? "a server has no protocol of that name"
                           : fmt::format("a server has it as {:.200}", text::join(digests, ", ")));
    } else if (answer.topic == "bundle" && !fetched) {
      try {
        fetched = detail::verify_bundle(decode<Value>(answer.body), name, digest);
      } catch (const Error& error) {
        note(fmt::format("what {} sent is wrong: {:.300}", sender, error.what()));
      }
    }
  });
  const auto is_cancelled = [&] { return options.bus.cancelled && options.bus.cancelled(); };
  const TimePoint deadline = system_clock().now() + options.timeout;
  TimePoint next_ask;
  do {
    // Asked again each second, for a server that is starting or a connection that broke.
    if (system_clock().now() >= next_ask) {
      enquiry.ask(detail::kProtocolExchange, "fetch",
                  Value::Map{{"name", name}, {"digest", digest}});
      next_ask = system_clock().now() + std::chrono::seconds(1);
    }
    enquiry.listen(kListeningStep);
  } while (!fetched && !is_cancelled() && system_clock().now() < deadline);
  if (fetched) return *fetched;
  throw Error(fmt::format("cannot fetch {} with the digest {}: {}", name, digest,
                          findings.empty()
                              ? "no server answered; start a troupe-node with --serve-protocols"
                              : text::join({findings.begin(), findings.end()}, "; ")));
}

}  // namespace

Protocol fetch_protocol(std::string_view name, std::string_view digest,
                        const FetchOptions& options) {
  if (digest.size() != kDigestDigits ||
      digest.find_first_not_of("0123456789abcdef") != std::string_view::npos) {
    throw Error(fmt::format("'{:.100}' is not a digest of {} hex digits; see troupe protocols list",
                            text::printable(digest), kDigestDigits));
  }
  const std::filesystem::path file = cache_folder(options) / fmt::format("{}.json", digest);
  if (const std::optional<Protocol> cached = read_cached(file, name, digest)) return *cached;
  if (options.bus.url.empty()) {
    throw Error(fmt::format(
        "{} with the digest {} is not in the cache; name a bus to fetch it from", name, digest));
  }
  Protocol protocol = fetch_from_bus(name, digest, options);
  write_cached(file, protocol);
  return protocol;
}

std::set<std::pair<std::string, std::string>> detail::list_served_protocols(
    const BusOptions& bus, std::chrono::milliseconds wait) {
  inspect::Enquiry enquiry(bus);
  std::set<std::pair<std::string, std::string>> served;
  std::set<std::string> servers;
  enquiry.begin([&](std::string_view sender, const inspect::Letter& answer) {
    if (answer.topic != "listing") return;
    servers.emplace(sender);
    for (const Value& each : decode<Value::List>(answer.body)) {
      served.emplace(each["name"].as_string(), each["digest"].as_string());
    }
  });
  enquiry.ask(kProtocolExchange, "list", {});
  if (!enquiry.await_routing()) throw Error("the bus stopped answering; try again");
  const TimePoint deadline = system_clock().now() + wait;
  while (!enquiry.went_unheard() && system_clock().now() < deadline &&
         servers.size() < enquiry.listeners_of(kProtocolExchange).value_or(SIZE_MAX)) {
    enquiry.listen(kListeningStep);
  }
  return served;
}

}  // namespace troupe
