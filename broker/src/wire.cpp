#include "src/wire.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <troupe/codec.hpp>
#include <troupe/detail/text.hpp>

namespace troupe::bus {
namespace {

// A frame is a list of its name and then those of these fields that it has, in this order.
enum Field : unsigned {
  kId = 1U << 0U,
  kExchange = 1U << 1U,
  kDestination = 1U << 2U,
  kKey = 1U << 3U,
  kSender = 1U << 4U,
  kKind = 1U << 5U,
  kReason = 1U << 6U,
  kText = 1U << 7U,
  kPermanent = 1U << 8U,
  kBody = 1U << 9U,
};

struct Layout {
  std::string_view name;
  unsigned fields = 0;
};

// Each table is in the order of its enumeration.
constexpr std::array<Layout, 14> kRequests = {{
    {"declare", kId | kExchange | kKind},
    {"bind_exchange", kId | kExchange | kDestination | kKey},
    {"bind", kId | kExchange | kKey},
    {"remove", kId | kExchange},
    {"unbind_exchange", kId | kExchange | kDestination | kKey},
    {"unbind", kId | kExchange | kKey},
    {"publish", kExchange | kKey | kBody},
    {"send", kKey | kBody},
    {"sync", kId},
    {"report"},
    {"hello", kKey | kBody},
    {"ping"},
    {"present"},
    {"bye"},
}};
constexpr std::array<Layout, 11> kEvents = {{
    {"message", kExchange | kKey | kSender | kBody},
    {"returned", kExchange | kKey | kSender | kReason | kText | kBody},
    {"refused", kId | kText},
    {"synced", kId},
    {"report", kBody},
    {"welcome", kText},
    {"goodbye", kText | kPermanent},
    {"pause"},
    {"resume"},
    {"pong"},
    {"roll_call"},
}};
constexpr std::array<Layout, 3> kKinds = {{{"direct"}, {"fanout"}, {"round_robin"}}};
constexpr std::array<Layout, 3> kReasons = {{{"unroutable"}, {"full"}, {"refused"}}};

template <class Enum, std::size_t N>
const Layout& entry_of(const std::array<Layout, N>& table, Enum value) {
  return table.at(static_cast<std::size_t>(value));
}

template <class Enum, std::size_t N>
Enum read_name(Reader& in, const std::array<Layout, N>& table, std::string_view what) {
  const std::string_view name = in.string();
  for (std::size_t index = 0; index < N; ++index) {
    if (table[index].name == name) return static_cast<Enum>(index);
  }
  throw DecodeError(fmt::format("unknown {} '{}'", what, text::printable(name.substr(0, 40))));
}

std::size_t item_count(const Layout& layout) { return 1 + std::popcount(layout.fields); }

std::string begin_frame(const Layout& layout, std::size_t variable_bytes) {
  constexpr std::size_t kFixedBytes = 48;
  std::string frame;
  frame.reserve(kFixedBytes + variable_bytes);
  frame.push_back(kWireVersion);
  Writer out(frame);
  out.list(item_count(layout));
  out.string(layout.name);
  return frame;
}

template <class Enum, std::size_t N>
Enum open_frame(Reader& in, const std::array<Layout, N>& table) {
  if (in.at_end()) throw DecodeError("the frame is empty");
  if (in.rest().front() != kWireVersion) {
    throw DecodeError(fmt::format("the frame has wire version {}, and only version {} is known",
                                  static_cast<unsigned char>(in.rest().front()), +kWireVersion));
  }
  in = Reader(in.rest().substr(1));
  const std::size_t items = in.list();
  const auto name = read_name<Enum>(in, table, "frame");
  if (const Layout& layout = entry_of(table, name); items != item_count(layout)) {
    throw DecodeError(
        fmt::format("'{}' has {} items, not {}", layout.name, item_count(layout), items));
  }
  return name;
}

}  // namespace

std::string_view name_of(Verb verb) { return entry_of(kRequests, verb).name; }
std::string_view name_of(ExchangeKind kind) { return entry_of(kKinds, kind).name; }

std::string encode_request(const Request& request) {
  const Layout& layout = entry_of(kRequests, request.verb);
  std::string frame =
      begin_frame(layout, request.exchange.size() + request.key.size() + request.body.size());
  Writer out(frame);
  if (layout.fields & kId) out.natural(request.id);
  if (layout.fields & kExchange) out.string(request.exchange);
  if (layout.fields & kDestination) out.string(request.destination);
  if (layout.fields & kKey) out.string(request.key);
  if (layout.fields & kKind) out.string(name_of(request.kind));
  if (layout.fields & kBody) out.bytes(request.body);
  return frame;
}

Request decode_request(std::string_view frame) {
  Reader in(frame);
  Request request{.verb = open_frame<Verb>(in, kRequests)};
  const unsigned fields = entry_of(kRequests, request.verb).fields;
  if (fields & kId) request.id = in.natural();
  if (fields & kExchange) request.exchange = in.string();
  if (fields & kDestination) request.destination = in.string();
  if (fields & kKey) request.key = in.string();
  if (fields & kKind) request.kind = read_name<ExchangeKind>(in, kKinds, "kind of exchange");
  if (fields & kBody) request.body = in.bytes();
  in.expect_end();
  return request;
}

std::string encode_event(const Event& event) {
  const Layout& layout = entry_of(kEvents, event.kind);
  const auto& [exchange, key, sender, body] = event.message;
  std::string frame = begin_frame(
      layout, exchange.size() + key.size() + sender.size() + event.text.size() + body.size());
  Writer out(frame);
  if (layout.fields & kId) out.natural(event.id);
  if (layout.fields & kExchange) out.string(exchange);
  if (layout.fields & kKey) out.string(key);
  if (layout.fields & kSender) out.string(sender);
  if (layout.fields & kReason) out.string(entry_of(kReasons, event.reason).name);
  if (layout.fields & kText) out.string(event.text);
  if (layout.fields & kPermanent) out.boolean(event.permanent);
  if (layout.fields & kBody) out.bytes(body);
  return frame;
}

Event decode_event(std::string_view frame) {
  Reader in(frame);
  Event event{.kind = open_frame<EventKind>(in, kEvents)};
  const unsigned fields = entry_of(kEvents, event.kind).fields;
  if (fields & kId) event.id = in.natural();
  if (fields & kExchange) event.message.exchange = in.string();
  if (fields & kKey) event.message.key = in.string();
  if (fields & kSender) event.message.sender = in.string();
  if (fields & kReason) event.reason = read_name<ReturnReason>(in, kReasons, "reason");
  if (fields & kText) event.text = in.string();
  if (fields & kPermanent) event.permanent = in.boolean();
  if (fields & kBody) event.message.body = in.bytes();
  in.expect_end();
  return event;
}

std::string encode_report(const BusReport& report) {
  std::string bytes;
  Writer out(bytes);
  out.list(4);
  out.string(report.arrangement);
  out.map(report.counters.size());
  for (const auto& [name, value] : report.counters) {
    out.string(name);
    out.natural(value);
  }
  out.list(report.exchanges.size());
  for (const auto& [name, kind, bindings, published] : report.exchanges) {
    write_list(out, name, name_of(kind), bindings, published);
  }
  out.boolean(report.complete);
  return bytes;
}

BusReport decode_report(std::string_view bytes) {
  Reader in(bytes);
  BusReport report;
  in.list_of(4);
  report.arrangement = in.string();
  for (std::size_t left = in.map(); left > 0; --left) {
    report.counters.push_back({std::string(in.string()), in.natural()});
  }
  for (std::size_t left = in.list(); left > 0; --left) {
    in.list_of(4);
    report.exchanges.push_back({std::string(in.string()),
                                read_name<ExchangeKind>(in, kKinds, "kind of exchange"),
                                in.natural(), in.natural()});
  }
  report.complete = in.boolean();
  in.expect_end();
  return report;
}

}  // namespace troupe::bus
