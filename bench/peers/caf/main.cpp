// The C++ Actor Framework, with event-based actors and its work-stealing scheduler.

#include <caf/io/all.hpp>

#include "peers/caf/system.hpp"

namespace bench {
namespace {

template <class Payload>
caf::behavior echo(Self* /*self*/) {
  return {[](Payload& payload) { return std::move(payload); }};
}

template <class Payload>
void ping_pong(caf::actor_system& system, const caf::actor& server, std::int64_t rounds,
               const Payload& payload) {
  RoundTrips trips(rounds);
  bool matched = true;
  caf::scoped_actor waiter(system);
  waiter->wait_for(system.spawn([&](Self* self) -> caf::behavior {
    trips.next();
    self->send(server, payload);
    return {[&, self](const Payload& reply) {
      matched &= reply == payload;
      trips.next() ? self->send(server, payload) : self->quit();
    }};
  }));
  require(matched, "a pong does not match its ping");
  print(trips.sample());
}

void local_rtt(const Flags& flags) {
  Config config(flags);
  caf::actor_system system(config);
  ping_pong(system, system.spawn(echo<std::int64_t>), flags.n(), std::int64_t{1});
}

// The source stays two batches ahead. That keeps the mailbox in the cache, and is faster than
// sending everything at once.
void local_stream(const Flags& flags) {
  constexpr std::int64_t kBatch = 1000;
  Config config(flags);
  caf::actor_system system(config);
  std::int64_t sum = 0;
  const caf::actor counter = system.spawn([&]() -> caf::behavior {
    return {[&](std::int64_t amount) { sum += amount; }, [&](caf::get_atom) { return sum; }};
  });
  const std::int64_t messages = flags.n();
  std::int64_t sent = 0;
  const auto send_batch = [&](Self* self) {
    if (sent == messages) return;
    for (const std::int64_t end = std::min(sent + kBatch, messages); sent < end; ++sent) {
      self->anon_send(counter, std::int64_t{1});
    }
    self->send(counter, caf::get_atom::value);
  };
  caf::scoped_actor waiter(system);
  const Stopwatch watch;
  waiter->wait_for(system.spawn([&](Self* self) -> caf::behavior {
    send_batch(self);
    send_batch(self);
    return {[&, self](std::int64_t total) { total == messages ? self->quit() : send_batch(self); }};
  }));
  print(watch.rate(sum));
}

/// The I/O thread decodes messages itself, which saves a switch of threads.
struct NetworkConfig : Config {
  explicit NetworkConfig(const Flags& flags) : Config(flags) {
    load<caf::io::middleman>();
    set("middleman.workers", 0);
  }
};

void remote_rtt(const Flags& flags) {
  const Forked server([&](const Forked::Report& report) {
    NetworkConfig config(flags);
    caf::actor_system system(config);
    const auto port = system.middleman().publish(system.spawn(echo<std::string>), 0, "127.0.0.1");
    require(static_cast<bool>(port), "cannot listen");
    report(*port);
    pause();
  });
  const auto port = static_cast<std::uint16_t>(server.report());
  NetworkConfig config(flags);
  caf::actor_system system(config);
  const auto remote = system.middleman().remote_actor("127.0.0.1", port);
  require(static_cast<bool>(remote), "cannot connect");
  ping_pong(system, *remote, flags.n(), flags.payload());
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  bench::PeerCases cases = bench::savina_cases();
  cases.insert({{"local-rtt", bench::local_rtt},
                {"local-stream", bench::local_stream},
                {"remote-rtt", bench::remote_rtt}});
  return bench::run_peer(cases, argc, argv);
}
