#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <troupe/bus.hpp>
#include <troupe/limits.hpp>

/// Every bus takes the same requests and gives the same events. Only the circuit differs.
namespace troupe::bus {

using Milliseconds = std::chrono::milliseconds;
using Instant = std::chrono::steady_clock::time_point;

inline constexpr Milliseconds kForever = std::chrono::hours(1);

/// Cuts a user's duration down to one that is as good as for ever, and whose sums cannot overflow.
inline Milliseconds bounded(Milliseconds duration) {
  return std::clamp<Milliseconds>(duration, {}, std::chrono::years(20));
}

inline Instant now() { return std::chrono::steady_clock::now(); }
inline Milliseconds time_until(Instant instant) {
  return std::max(std::chrono::ceil<Milliseconds>(instant - now()), Milliseconds(0));
}

/// A connection stops being writable at the mark, and its messages come back at the bound.
inline constexpr std::size_t kBacklogMarkBytes = std::size_t{8} << 20U;
inline constexpr std::size_t kBacklogBytes = std::size_t{64} << 20U;
/// Charged for each queued message besides its bytes, so that empty ones fill a queue too.
inline constexpr std::size_t kMessageOverheadBytes = 256;
inline constexpr int kEventsPerPoll = 256;

/// The id of the `sync` by which a client offers to answer roll calls. A broker of Troupe 0.1.0
/// would dismiss it for a request of its own.
inline constexpr std::uint64_t kRollCallOfferId = 0x726F6C6C63616C6C;
inline constexpr Milliseconds kRollCallPause{100};

/// What one connection may hold.
struct Quota {
  std::size_t exchanges = 10'000;
  std::size_t bindings = 100'000;
  std::size_t backlog_bytes = kBacklogBytes;
};

/// Declarations come first, in the order in which they are made again after a break.
enum class Verb : std::uint8_t {
  declare,
  bind_exchange,
  bind,
  remove,
  unbind_exchange,
  unbind,
  publish,
  send,
  sync,
  report,
  hello,
  ping,
  present,
  bye,
};

struct Request {
  Verb verb = Verb::ping;
  std::uint64_t id = 0;  ///< Comes back in `refused` and `synced`.
  std::string_view exchange{};
  std::string_view destination{};
  std::string_view key{};  ///< For `send` the address, for `hello` the name.
  ExchangeKind kind = ExchangeKind::direct;
  std::string_view body{};  ///< For `hello` the secret that lets a client resume its address.

  [[nodiscard]] bool is_message() const { return verb == Verb::publish || verb == Verb::send; }
};

enum class EventKind : std::uint8_t {
  message,
  returned,
  refused,
  synced,
  report,
  welcome,
  goodbye,
  pause,
  resume,
  pong,
  roll_call,
};

struct Event {
  EventKind kind = EventKind::pong;
  std::uint64_t id = 0;
  Delivery message{};  ///< For `report` the body is the encoded report.
  ReturnReason reason = ReturnReason::unroutable;
  std::string_view text{};  ///< For `welcome` the address, otherwise an explanation.
  bool permanent = false;   ///< For `goodbye`: trying again will not help.
};

/// The event that tells `sender` that its request was not carried out.
inline Event rejection(const Request& request, std::string_view sender, ReturnReason reason,
                       std::string_view why) {
  return {.kind = request.is_message() ? EventKind::returned : EventKind::refused,
          .id = request.id,
          .message = {request.exchange, request.key, sender, request.body},
          .reason = reason,
          .text = why};
}

enum class Offer : std::uint8_t { taken, full, gone };

/// Where a connection's events go. Only messages are ever turned down as `full`.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual Offer accept(const Event& event) = 0;
  [[nodiscard]] virtual bool has_room() const { return true; }
  /// Asks the consumer to show that it reads, if it can and was not asked just now.
  virtual void call_roll(Instant /*time*/) {}
  [[nodiscard]] virtual std::optional<Instant> unanswered_since() const { return std::nullopt; }
};

/// Takes a connection's requests, and carries them out in order.
class Attachment {
 public:
  virtual ~Attachment() = default;
  virtual void transmit(const Request& request) = 0;
  /// Its sink has answered a roll call.
  virtual void on_present() {}
};

/// One life of a connection. It gives its sink `welcome`, and then takes requests until it gives
/// `goodbye`. It calls the sink only from `poll`. Its descriptor may be -1. The rest is as in Bus.
class Circuit : public Attachment {
 public:
  virtual bool poll() = 0;
  [[nodiscard]] virtual int descriptor() const = 0;
  [[nodiscard]] virtual Milliseconds poll_interval() const = 0;
  [[nodiscard]] virtual std::size_t backlog_bytes() const = 0;
  [[nodiscard]] virtual bool congested() const { return backlog_bytes() >= kBacklogMarkBytes; }
  /// A burst is over: lets go of what it keeps for speed.
  virtual void release_memory() {}
};

using CircuitMaker = std::function<std::unique_ptr<Circuit>(Sink&)>;

}  // namespace troupe::bus
