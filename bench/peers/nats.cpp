// Core NATS through its C client. `--bus` names a running nats-server.

#include <nats/nats.h>

#include <atomic>
#include <future>
#include <list>

#include "peers/peer.hpp"

namespace bench {
namespace {

void check(natsStatus status) { require(status == NATS_OK, natsStatus_GetText(status)); }

enum class Aim : std::uint8_t { latency, throughput };

class Connection {
 public:
  using Handler = std::function<void(std::string_view)>;

  Connection(const Flags& flags, Aim aim) {
    natsOptions* options = nullptr;
    check(natsOptions_Create(&options));
    check(natsOptions_SetURL(options, flags.text("--bus").c_str()));
    // Otherwise a publish waits in a buffer, for up to a millisecond, for others to join it.
    check(natsOptions_SetSendAsap(options, aim == Aim::latency));
    if (aim == Aim::throughput) check(natsOptions_SetIOBufSize(options, 256 << 10));
    // One thread runs all handlers, instead of one for each subscription.
    check(natsOptions_UseGlobalMessageDelivery(options, flags.number("--consumers", 1) > 1));
    check(natsConnection_Connect(&connection_, options));
    natsOptions_Destroy(options);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { natsConnection_Destroy(connection_); }

  void publish(const char* subject, std::string_view body) {
    check(natsConnection_Publish(connection_, subject, body.data(), static_cast<int>(body.size())));
  }
  void flush() { check(natsConnection_Flush(connection_)); }

  /// With no limit on what may wait, since NATS drops what is past it.
  void subscribe(const char* subject, Handler handler) {
    const auto deliver = [](natsConnection*, natsSubscription*, natsMsg* message, void* closure) {
      const auto size = static_cast<std::size_t>(natsMsg_GetDataLength(message));
      (*static_cast<Handler*>(closure))({natsMsg_GetData(message), size});
      natsMsg_Destroy(message);
    };
    natsSubscription* subscription = nullptr;
    check(natsConnection_Subscribe(&subscription, connection_, subject, deliver,
                                   &handlers_.emplace_back(std::move(handler))));
    check(natsSubscription_SetPendingLimits(subscription, -1, -1));
    flush();
  }

 private:
  natsConnection* connection_ = nullptr;
  std::list<Handler> handlers_;
};

// Each side answers from its handler, which saves a switch of threads.
void round_trips(const Flags& flags) {
  const Forked server([&](const Forked::Report& report) {
    Connection connection(flags, Aim::latency);
    connection.subscribe("ping", [&](std::string_view body) { connection.publish("pong", body); });
    report(0);
    pause();
  });
  server.report();

  const std::string payload = flags.payload();
  RoundTrips trips(flags.n());
  std::promise<bool> all_matched;
  Connection connection(flags, Aim::latency);
  connection.subscribe("pong", [&](std::string_view body) {
    if (body == payload && trips.next()) return connection.publish("ping", payload);
    all_matched.set_value(body == payload);
  });
  trips.next();
  connection.publish("ping", payload);
  require(all_matched.get_future().get(), "a pong does not match its ping");
  print(trips.sample());
}

/// An empty message ends the stream. The last consumer to see it reports what all of them got.
void consume(const Flags& flags, const Forked::Report& report) {
  const std::size_t size = flags.payload().size();
  std::atomic<std::int64_t> unfinished = flags.number("--consumers", 1);
  std::atomic<std::int64_t> total = 0;
  const auto count = [&, items = std::int64_t{0}](std::string_view body) mutable {
    items += body.size() == size ? 1 : 0;
    if (!body.empty()) return;
    total += items;
    if (--unfinished == 0) report(static_cast<double>(total));
  };
  const std::int64_t nodes = flags.number("--nodes", 1);
  std::list<Connection> connections;
  for (std::int64_t node = 0; node < nodes; ++node) {
    Connection& connection = connections.emplace_back(flags, Aim::throughput);
    for (std::int64_t each = node; each < unfinished; each += nodes)
      connection.subscribe("s", count);
  }
  report(0);
  pause();
}

void stream(const Flags& flags) {
  const Forked consumers([&](const Forked::Report& report) { consume(flags, report); });
  consumers.report();
  Connection connection(flags, Aim::throughput);
  const std::string payload = flags.payload();
  const Stopwatch watch;
  for (std::int64_t left = flags.n(); left > 0; --left) connection.publish("s", payload);
  connection.publish("s", "");
  connection.flush();
  const auto arrived = static_cast<std::int64_t>(consumers.report());
  const Sample sample = watch.rate(arrived);
  require(arrived == flags.n() * flags.number("--consumers", 1), "messages were lost");
  print(sample);
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  return bench::run_peer({{"rtt", bench::round_trips}, {"stream", bench::stream}}, argc, argv);
}
