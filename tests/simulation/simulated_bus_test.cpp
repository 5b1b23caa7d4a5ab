#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <troupe/limits.hpp>

#include "simulation/protocols.hpp"

namespace troupe::test {
namespace {

/// A connection, and what it has been told.
struct Witness final : BusListener {
  explicit Witness(std::unique_ptr<Bus> connection) : bus(std::move(connection)) {}

  void on_message(const Delivery& message) override {
    heard.push_back(fmt::format("{} bytes from '{}'", message.body.size(), message.exchange));
  }
  void on_returned(const Delivery& /*message*/, ReturnReason reason,
                   std::string_view why) override {
    heard.push_back(fmt::format("returned {}: {}", static_cast<int>(reason), why));
  }
  void on_refused(std::string_view why) override { heard.emplace_back(why); }
  void on_synced(std::uint64_t /*ticket*/) override { heard.emplace_back("synced"); }
  void on_disconnected(std::string_view /*cause*/) override { heard.emplace_back("down"); }
  void on_reconnected() override { heard.emplace_back("up"); }

  Texts news() {
    while (bus->poll(*this)) continue;
    return std::exchange(heard, {});
  }

  std::unique_ptr<Bus> bus;
  Texts heard;
};

/// Makes random requests, good and bad, on two connections, and lists all that comes of them.
Texts transcript_of_requests(std::uint64_t seed,
                             const std::function<std::unique_ptr<Bus>()>& connect) {
  const Texts odd_names = {
      "", "@other:a", "@local:a", "a\nb", "\xff", std::string(200, 'n'), std::string(201, 'n')};
  std::mt19937_64 random(seed);
  const auto name = [&] {
    return random() % 6 == 0 ? odd_names[random() % odd_names.size()]
                             : std::string(1, "abc"[random() % 3]);
  };
  std::array<Witness, 2> witnesses = {Witness(connect()), Witness(connect())};
  Texts transcript;
  for (std::size_t step = 0; step < 300; ++step) {
    std::unique_ptr<Bus>& bus = witnesses.at(random() % 2).bus;
    const std::string exchange = name(), other = name(), key = name(), body(step, '.');
    const std::vector<std::function<void()>> requests = {
        [&] { bus->declare(exchange, static_cast<ExchangeKind>(random() % 3)); },
        [&] { bus->bind(exchange, key); },
        [&] { bus->bind_exchange(exchange, other, key); },
        [&] { bus->publish(exchange, key, body); },
        [&] { bus->remove(exchange); },
        [&] { bus->unbind(exchange, key); },
        [&] { bus->unbind_exchange(exchange, other, key); },
        [&] { bus->send(random() % 2 == 0 ? key : witnesses[0].bus->address(), body); },
        [&] { bus->sync(); },
        [&] { bus = connect(); }};
    try {
      // Half are from the first four, so that something gets built.
      requests[random() % (step % 2 == 0 ? 4 : requests.size())]();
    } catch (const Error& error) {
      transcript.emplace_back(error.what());
    }
    for (Witness& witness : witnesses) {
      std::ranges::copy(witness.news(), std::back_inserter(transcript));
      transcript.emplace_back("-");
    }
  }
  return transcript;
}

TEST(SimulatedBus, AnswersRandomRequestsAsTheLocalBusDoes) {
  std::string all;
  for (const std::uint64_t seed : seeds(20)) {
    TestBed bed;
    const Texts real = transcript_of_requests(seed, [] { return connect({"local://model"}); });
    ASSERT_EQ(transcript_of_requests(seed, [&] { return bed.connect("local"); }), real)
        << "TROUPE_SEED=" << seed;
    for (const std::string& line : real) all += line;
  }
  if (seeds(20).size() == 1) return;
  for (const char* const words :
       {"name is empty", "address is empty", "the limit is 200", "not UTF-8", "has another owner",
        "it exists as a", "there is no exchange", "only consumers bind", "no such exchange",
        "no binding leads", "no connection has that address", "bytes from 'a'"}) {
    EXPECT_NE(all.find(words), std::string::npos) << "never tried: " << words;
  }
}

Texts transcript_at_the_limits(Witness witness) {
  Bus& bus = *witness.bus;
  const std::string body(limits::kBodyBytes, '.');
  EXPECT_THROW(bus.send(bus.address(), body + '.'), Error);
  bus.declare("own", ExchangeKind::fanout);
  bus.bind("own", "");
  for (int count = 0; count < 5; ++count) bus.publish("own", "", body);
  for (int count = 0; count < 10'000; ++count) {
    bus.declare(std::to_string(count), ExchangeKind::direct);
  }
  return witness.news();
}

TEST(SimulatedBus, HasTheLimitsOfTheLocalBus) {
  TestBed bed;
  const Texts simulated = transcript_at_the_limits(Witness(bed.connect("local")));
  EXPECT_EQ(simulated, transcript_at_the_limits(Witness(connect({"local://model"}))));
  EXPECT_EQ(simulated.size(), 6);
  EXPECT_THROW(bed.connect("a\nb"), Error);
  EXPECT_THROW(bed.connect(std::string(limits::kNameBytes, 'n')), Error);
}

TEST(SimulatedBus, WhatIsInFlightHasABound) {
  TestBed bed;
  bed.set_faults({.max_delay = Duration::max()});
  Witness sender(bed.connect("sender"));
  const std::string body(limits::kBodyBytes, '.');
  for (int count = 0; count < 5; ++count) sender.bus->send("far", body);
  bed.advance(1h);
  EXPECT_FALSE(sender.bus->writable());
  EXPECT_EQ(sender.news(),
            Texts{"returned 1: cannot send to 'far': this connection's outgoing backlog is full"});
}

TEST(SimulatedBus, AfterARestartABindingWaitsForAnothersExchange) {
  for (const std::uint64_t seed : seeds(10)) {
    TestBed bed(seed);
    Witness owner(bed.connect("owner")), reader(bed.connect("reader"));
    owner.bus->declare("news", ExchangeKind::fanout);
    reader.bus->bind("news", "");
    bed.restart_bus(1s);
    reader.bus->bind("gossip", "");
    reader.bus->sync();
    EXPECT_EQ(reader.news(), Texts{"down"});
    bed.advance(2s);
    EXPECT_EQ(reader.news(),
              (Texts{"up", "cannot bind 'gossip': there is no exchange 'gossip'", "synced"}));
    bed.advance(1s);
    owner.bus->publish("news", "", "tea");
    EXPECT_EQ(reader.news(), Texts{"3 bytes from 'news'"}) << "TROUPE_SEED=" << seed;
  }
}

TEST(SimulatedBus, TheLongestOutageNeverEnds) {
  for (const bool is_for_all : {false, true}) {
    TestBed bed;
    const Protocol& pipe = play_named("Pipe");
    Node& near = bed.add_node("near");
    const auto wait = [](Role& c) { c.sleep(Duration::max()); };
    near.host_dynamic("Source", {{pipe, "Source"}}, wait);
    bed.add_node("far").host_dynamic("Sink", {{pipe, "Sink"}}, [](Role& c) { c.receive(); });
    const Session session = near.create(pipe);
    session.wait_started();
    is_for_all ? bed.restart_bus(std::chrono::hours::max()) : bed.disconnect(near, Duration::max());
    EXPECT_EQ(session.wait().failure.value().cause, Failure::Cause::node_lost);
    bed.advance(Duration::max());
    EXPECT_LT(bed.elapsed(), 1h);
  }
}

}  // namespace
}  // namespace troupe::test
