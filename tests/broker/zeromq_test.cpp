#include <csignal>
#include <thread>

#include "broker/conformance.hpp"
#include "support/files.hpp"

namespace troupe::test {
namespace {

using namespace std::chrono_literals;

INSTANTIATE_TEST_SUITE_P(
    InMemory, Conformance,
    testing::Values(Arrangement{"local", [](auto& /*broker*/) { return "local://test"; }},
                    Arrangement{"broker", [](auto& broker) { return broker.emplace().url(); }}),
    testing::PrintToStringParamName());

INSTANTIATE_TEST_SUITE_P(InMemory, Remote,
                         testing::Values(Arrangement{
                             "broker", [](auto& broker) { return broker.emplace().url(); }}),
                         testing::PrintToStringParamName());

INSTANTIATE_TEST_SUITE_P(InMemory, BrokerQuota, testing::Values(+[] { return Strings{}; }));

std::string unused_url() { return "tcp://127.0.0.1:" + std::to_string(free_port()); }

TEST(LocalBus, NamesKeepBusesApart) {
  Client first("local://one"), second("local://two");
  first.consume("x", ExchangeKind::fanout);
  EXPECT_FALSE(second.reaches("x"));
}

TEST(Connect, SaysWhatIsWrong) {
  const char* const advice = "nothing listens there; start troupe-broker";
  const auto attempt = [](auto timeout) { return connect_error({unused_url(), timeout}); };
  EXPECT_CONTAINS(with_enough_time(advice, attempt), advice);
  EXPECT_CONTAINS(connect_error({"http://127.0.0.1"}), "is not the URL of a bus; use tcp://");
  for (const char* url : {"tcp://127.0.0.1", "tcp://127.0.0.1:99999", "tcp://:1", "ipc://"}) {
    EXPECT_CONTAINS(connect_error({url}), "is not of the form tcp://HOST:PORT");
  }
  EXPECT_CONTAINS(connect_error({unused_url(), 1h, [] { return true; }}),
                  "stopped while connecting");
}

TEST(Connect, WaitsForABrokerThatStartsLater) {
  Broker broker;
  broker.kill();
  int asked = 0;
  EXPECT_EQ(connect_error({broker.url(), std::chrono::milliseconds::max(),
                           [&] {
                             if (++asked == 5) broker.restart();
                             return false;
                           }}),
            "connected");
}

TEST(BrokerProgram, RefusesAnAddressInUse) {
  const TemporaryFolder folder;
  for (const std::string& listen : {unused_url(), "ipc://" + folder.path() + "/bus"}) {
    Broker first({}, listen);
    const Finished second = run({program("troupe-broker"), "--listen", listen});
    EXPECT_EQ(second.code, 1);
    EXPECT_CONTAINS(second.err, "Address already in use; stop the program that uses it");
    first.restart();
    EXPECT_EQ(connect_error({listen}), "connected");
  }
  const std::string file = folder.write("notes", "keep");
  EXPECT_CONTAINS(run({program("troupe-broker"), "--listen", "ipc://" + file}).err, "not a socket");
  EXPECT_EQ(read_bytes(file), "keep");
}

TEST(BrokerProgram, EndsCleanlyOnASignal) {
  for (const int signal : {SIGINT, SIGTERM}) {
    Broker broker({}, "tcp://localhost:*");
    const Client client(broker.url());
    broker.process().signal(signal);
    EXPECT_EQ(broker.process().wait().code, 0);
  }
}

TEST(Reconnection, RestoresTheAddressTheDeclarationsAndWhatWasHeld) {
  Broker broker;
  Client client(broker.url());
  const std::string address = client->address();
  client.consume("type", ExchangeKind::round_robin);
  client->declare("role", ExchangeKind::fanout);
  client->bind_exchange("role", "type", "");
  client.consume("removed", ExchangeKind::fanout);
  client->remove("removed");
  client->bind("never there", "");
  EXPECT_NE(client.refusal(), "");

  broker.process().signal(SIGSTOP);
  const std::uint64_t ticket = client->sync();
  broker.kill();
  client.wait_until([&] { return !client.disconnections.empty(); });
  EXPECT_FALSE(client->writable());
  client->publish("role", "", "held");
  broker.restart();
  EXPECT_EQ(client.take(1), Strings{"held"});
  EXPECT_EQ(client.reconnections, 1);
  EXPECT_EQ(client.tickets.back(), ticket);
  EXPECT_EQ(client->address(), address);
  EXPECT_TRUE(client->writable());
  EXPECT_EQ(client.fetch_report().exchanges.size(), 2);
  EXPECT_EQ(client.refusal(), "");
}

TEST(Reconnection, ABindingWaitsForAnotherClientsExchange) {
  Broker broker;
  Client owner(broker.url()), guest(broker.url());
  owner->declare("news", ExchangeKind::fanout);
  owner.settle();
  guest->bind("news", "");
  guest.settle();
  broker.restart();
  guest.wait_until([&] { return guest.reconnections == 1; });
  owner.wait_until([&] { return owner.reconnections == 1; });
  while (!guest.reaches("news")) guest->wait(guest, 50ms);
  EXPECT_EQ(guest.refusal(), "");
}

TEST(Reconnection, ASilentBrokerIsGivenUpButABusyClientIsNot) {
  Broker broker;
  Client client({.url = broker.url(), .heartbeat = 300ms});
  std::this_thread::sleep_for(1s);  // The long handler under test.
  client.settle();
  EXPECT_EQ(client.disconnections, Strings{});
  broker.process().signal(SIGSTOP);
  client.wait_until([&] { return !client.disconnections.empty(); });
  EXPECT_EQ(client.disconnections[0], "the broker was silent for 900ms");
  broker.process().signal(SIGCONT);
  client.wait_until([&] { return client.reconnections > 0; });
}

TEST(Reconnection, AFrozenBrokerIsGivenUpThoughItsKernelTakesBytes) {
  Broker broker;
  Client client({.url = broker.url(), .heartbeat = 300ms});
  broker.process().signal(SIGSTOP);
  for (int left = 300; left > 0 && client.disconnections.empty(); --left) {
    client->send("nobody:home", "beat");
    client->wait(client, 100ms);
  }
  EXPECT_EQ(client.disconnections, Strings{"the broker was silent for 900ms"});
}

TEST(Backlog, ASenderIsSlowedAndThenHasItsMessagesReturned) {
  Broker broker;
  Client client({.url = broker.url(), .heartbeat = 1h});
  const std::string body(1U << 20U, 'x');
  const auto flood = [&] {
    client.returned.clear();
    for (int sent = 0; sent < 100; ++sent) client->send("nobody:home", body);
    EXPECT_FALSE(client->writable());
    client.wait_until([&] { return !client.returned.empty(); });
    EXPECT_EQ(client.returned[0].reason, ReturnReason::full);
  };
  broker.process().signal(SIGSTOP);
  flood();
  broker.process().signal(SIGCONT);
  client.wait_until([&] { return client->writable(); });
  client.settle();
  EXPECT_EQ(client.returned.size(), 100);
  broker.kill();
  client.wait_until([&] { return !client.disconnections.empty(); });
  flood();
}

}  // namespace
}  // namespace troupe::test
