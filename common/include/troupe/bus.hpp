#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <troupe/error.hpp>
#include <vector>

namespace troupe {

enum class ExchangeKind : std::uint8_t {
  direct,       ///< To every binding whose key equals the message's.
  fanout,       ///< To every binding.
  round_robin,  ///< To one consumer, in turn. It goes when its last consumer does.
};

/// A message as a consumer sees it. The views last until the listener returns.
struct Delivery {
  std::string_view exchange;  ///< Where it was published. Empty if it was sent to an inbox.
  std::string_view key;       ///< The routing key, or the address that it was sent to.
  std::string_view sender;    ///< The sender's address, stamped by the bus.
  std::string_view body;
};

/// The authenticated identity that owns an address, which reads `identity:name`.
constexpr std::string_view identity_of(std::string_view address) {
  return address.substr(0, address.rfind(':'));
}

/// Why a message came back to its publisher.
enum class ReturnReason : std::uint8_t {
  unroutable,  ///< No such exchange or inbox, or no binding that matches.
  full,        ///< The consumer's backlog is at its bound.
  refused,     ///< The publisher lacks the right, or passed a limit.
};

/// What a bus can tell about itself. docs/buses.md lists the counters.
struct BusReport {
  struct Counter {
    std::string name;  ///< Ends in `_total` if the value only grows.
    std::uint64_t value = 0;
  };
  struct Exchange {
    std::string name;
    ExchangeKind kind = ExchangeKind::direct;
    std::uint64_t bindings = 0;   ///< Of consumers and of other exchanges.
    std::uint64_t published = 0;  ///< Messages that entered it.
  };

  std::string arrangement;  ///< `local`, `broker`, `bridge` or `amqp`.
  std::vector<Counter> counters;
  std::vector<Exchange> exchanges;
  /// False if there may be more exchanges than those listed.
  bool complete = true;
};

/// What a bus reports, always from inside `Bus::poll`. A listener may call the bus's other methods.
class BusListener {
 public:
  virtual ~BusListener() = default;
  virtual void on_message(const Delivery& message) = 0;
  virtual void on_returned(const Delivery& /*message*/, ReturnReason /*reason*/,
                           std::string_view /*explanation*/) {}
  /// A declaration or binding was not made. The text names it and the cause.
  virtual void on_refused(std::string_view /*explanation*/) {}
  /// Everything that was asked for before `sync` returned this ticket has been done or refused.
  virtual void on_synced(std::uint64_t /*ticket*/) {}
  /// The connection broke. Messages in flight may be lost, and so may those sent until it is back.
  virtual void on_disconnected(std::string_view /*cause*/) {}
  /// The connection is back, with the same address and everything declared again.
  virtual void on_reconnected() {}
  virtual void on_report(const BusReport& /*report*/) {}
};

/// One connection to a bus, for one thread at a time. No call blocks but `wait`: requests are
/// pipelined and take effect in the order made. A name or body past its limit throws Error.
class Bus {
 public:
  virtual ~Bus() = default;

  /// This connection's inbox. Only its own identity can hold the address.
  [[nodiscard]] virtual const std::string& address() const = 0;

  virtual void declare(std::string_view exchange, ExchangeKind kind) = 0;
  virtual void remove(std::string_view exchange) = 0;
  /// Makes this connection a consumer of the exchange. Only direct exchanges look at the key.
  virtual void bind(std::string_view exchange, std::string_view key) = 0;
  virtual void unbind(std::string_view exchange, std::string_view key) = 0;
  /// Makes `source` route into `destination`.
  virtual void bind_exchange(std::string_view source, std::string_view destination,
                             std::string_view key) = 0;
  virtual void unbind_exchange(std::string_view source, std::string_view destination,
                               std::string_view key) = 0;

  virtual void publish(std::string_view exchange, std::string_view key, std::string_view body) = 0;
  /// To the inbox of another connection, or of this one. It leaves at once.
  virtual void send(std::string_view address, std::string_view body) = 0;
  /// Asks for `on_synced`, which comes even if the connection breaks and is made again first.
  virtual std::uint64_t sync() = 0;
  /// Asks for `on_report`. None comes if the connection breaks first or the bus keeps no figures.
  virtual void request_report() {}

  /// False while disconnected or while the outgoing backlog is over its mark. A sender that goes on
  /// regardless has its messages returned as `full` once the backlog is at its bound.
  [[nodiscard]] virtual bool writable() const = 0;

  /// Does the I/O that is ready and reports a bounded number of events. Returns true if more may be
  /// ready. A caller may sleep on `descriptor` only right after a call that returned false, with no
  /// other call on the bus in between, and for no longer than `poll_interval`.
  virtual bool poll(BusListener& listener) = 0;
  /// Becomes readable when `poll` has work. Ask again after each `poll`: it can change.
  [[nodiscard]] virtual int descriptor() const = 0;
  /// The time until the bus needs `poll` for its own heartbeats or retries.
  [[nodiscard]] virtual std::chrono::milliseconds poll_interval() const = 0;

  /// For programs with no loop of their own: sleeps until there is work or the time is up, and
  /// polls.
  void wait(BusListener& listener, std::chrono::milliseconds timeout);
};

struct BusOptions {
  /// Empty or `local://`, `tcp://host:port`, `ipc://path`, `amqp://…` or `amqps://…`.
  std::string url;
  /// How long `connect` keeps trying a broker that does not answer.
  std::chrono::milliseconds connect_timeout{10'000};
  /// Asked now and then while `connect` waits. If it returns true, `connect` throws.
  std::function<bool()> cancelled{};
  /// A connection that is silent for this long is probed, and given up after twice as long again.
  std::chrono::milliseconds heartbeat{5'000};
  /// For a broker with keys: this program's secret key file, and the broker's public key file.
  std::string key_file{}, broker_key_file{};
  /// For RabbitMQ: the password, if the URL has none. The last resort is `TROUPE_AMQP_PASSWORD`.
  std::string password_file{};
};

class CommandLine;

/// Connects to the bus that the URL names, or throws an Error that says why it could not.
/// Connections to the same `local://NAME` in one process share exchanges.
std::unique_ptr<Bus> connect(const BusOptions& options);

/// Adds `--bus` and the other flags that fill in BusOptions.
void add_bus_flags(CommandLine& command_line, BusOptions& options);

}  // namespace troupe
