// What depends on a server's version, settings or members.

#include <fmt/format.h>

#include "broker/conformance.hpp"
#include "support/rabbitmq.hpp"

namespace troupe::test {
namespace {

using namespace std::chrono_literals;

// Declares a round-robin exchange's queue as docs/wire-bus.md says.
Finished declare_turns(const std::string& url, const std::string& name, bool durable) {
  return run({"/usr/bin/python3", "-c", R"(
import pika, sys
limits = {"x-max-length-bytes": 67108864, "x-max-length": 262145, "x-overflow": "reject-publish",
          "x-expires": 10000}
with pika.BlockingConnection(pika.URLParameters(sys.argv[1])) as connection:
    connection.channel().queue_declare(sys.argv[2], durable=sys.argv[3] == "durable",
                                       auto_delete=True, arguments=limits))",
              url.substr(0, url.find('?')), url.substr(url.find('=') + 1) + "turns." + name,
              durable ? "durable" : "transient"});
}

TEST(AmqpServer, TurnsAreSharedWithOtherVersions) {
  const std::string url = RabbitMq::shared().fresh_url();
  Client client(url);
  client.consume("ours", ExchangeKind::round_robin);
  const Finished joined = declare_turns(url, "ours", RabbitMq::shared().is_at_least(4, 3));
  EXPECT_EQ(joined.code, 0) << joined.err;
  ASSERT_EQ(declare_turns(url, "theirs", true).code, 0);
  client.consume("theirs", ExchangeKind::round_robin);
  EXPECT_TRUE(client.reaches("theirs"));
  EXPECT_EQ(client.take(1).size(), 1);
  EXPECT_EQ(client.disconnections, Strings{});
}

void expect_size_to_be_refused(const std::string& url) {
  Client client(url);
  client.consume("x", ExchangeKind::fanout);
  const std::string largest(100'000, 'x');
  client->send(client->address(), "1");
  client.settle();
  client->send(client->address(), largest + "x");
  client->send(client->address(), largest);
  client->publish("x", "", largest + "x");
  client->send(client->address(), "2");
  client.settle();
  ASSERT_EQ(client.disconnections, Strings{});
  EXPECT_TRUE(client.take(3) == (Strings{"1", largest, "2"}));
  ASSERT_EQ(client.returned.size(), 2);
  for (const Client::Message& message : client.returned) {
    EXPECT_EQ(message.reason, ReturnReason::refused);
    EXPECT_EQ(message.body.size(), largest.size() + 1);
    EXPECT_CONTAINS(message.explanation, "max size 100000; raise its max_message_size");
  }
}

// One test, since a server is slow to start.
TEST(AmqpOwnServer, ASitesLimitsAreNamedOrMet) {
  const RabbitMq server(1);
  server.control({"eval", R"(
    application:set_env(rabbit, max_message_size, 100000),
    persistent_term:put(max_message_size, 100000),
    application:set_env(rabbit, permit_deprecated_features, #{transient_nonexcl_queues => false}),
    rabbit_feature_flags:enable(transient_nonexcl_queues),
    rabbit_vhost:add(<<"small">>, <<"test">>),
    rabbit_auth_backend_internal:set_permissions(<<"guest">>, <<"small">>, <<".*">>, <<".*">>,
                                                 <<".*">>, <<"test">>),
    rabbit_vhost_limit:set(<<"small">>, [{<<"max-connections">>, 1}], <<"test">>).)"});
  const std::string url = server.fresh_url();
  const Broker bridge({"--amqp", url});
  for (const std::string& way : {url, bridge.url()}) expect_size_to_be_refused(way);

  Client host(url);
  host.consume("type", ExchangeKind::round_robin);
  EXPECT_TRUE(host.reaches("type"));
  const Finished joined = declare_turns(url, "type", server.is_at_least(4, 0));
  EXPECT_EQ(joined.code, 0) << joined.err;

  const std::string small = fmt::format("amqp://{}/small", server.hosts());
  Client first(small);
  EXPECT_CONTAINS(connect_error({small, 2s}), "connection limit (1) is reached");
  int asked = 0;
  EXPECT_EQ(connect_error({small, 100s,
                           [&] {
                             if (++asked == 10) first.bus.reset();
                             return false;
                           }}),
            "connected");
}

// One test, since a cluster is slow to start.
TEST(AmqpCluster, OutlastsAnAlarmTheLossOfAMemberAndARestart) {
  const RabbitMq cluster(3);
  const std::string url = cluster.fresh_url();
  Broker bridge({"--amqp", url, "--bus-heartbeat", "1min"});
  Client direct({.url = url, .heartbeat = 1min}), bridged({.url = bridge.url(), .heartbeat = 1min});
  Client survivor({.url = "amqp://" + url.substr(url.rfind(',') + 1), .heartbeat = 1min});
  for (Client* client : {&direct, &bridged, &survivor}) {
    client->consume("type", ExchangeKind::round_robin);
    (*client)->declare("role", ExchangeKind::fanout);
    (*client)->bind_exchange("role", "type", "");
    client->settle();
  }

  cluster.control({"set_vm_memory_high_watermark", "0"});
  std::size_t sent = 0;
  for (Client* client : {&direct, &bridged}) {
    for (; (*client)->writable(); ++sent) {
      (*client)->send(survivor->address(), std::string(100'000, 'x'));
      (*client)->wait(*client, 10ms);
    }
  }
  bridge.process().wait_for("RabbitMQ is low on memory");
  cluster.control({"set_vm_memory_high_watermark", "0.4"});
  for (Client* client : {&direct, &bridged}) {
    client->wait_until([&] { return (*client)->writable(); });
    client->settle();
    EXPECT_EQ(client->returned.size(), 0);
  }
  EXPECT_EQ(survivor.take(sent).size(), sent);

  survivor->declare("news", ExchangeKind::fanout);
  for (Client* client : {&direct, &bridged}) {
    const std::string own = client == &direct ? "direct" : "bridged";
    client->consume(own, ExchangeKind::fanout);
    survivor->bind_exchange("news", own, "");
  }
  survivor.settle();

  cluster.script("kill-member", {"1"});
  for (Client* client : {&direct, &bridged}) {
    client->wait_until([&] { return client->reconnections > 0; });
  }
  if (cluster.is_at_least(4, 2)) {
    // The survivor's bindings would have gone with exchanges that were deleted and made again.
    survivor->publish("news", "", "kept");
    survivor.settle();
    for (Client* client : {&direct, &bridged}) EXPECT_EQ(client->take(1), Strings{"kept"});
  }
  const auto all_have_a_turn = [&] {
    return !direct.messages.empty() && !bridged.messages.empty() && !survivor.messages.empty();
  };
  const auto expect_turns = [&] {
    for (Client* client : {&direct, &bridged, &survivor}) client->messages.clear();
    while (!all_have_a_turn()) {
      direct->publish("role", "", "again");
      for (Client* client : {&direct, &bridged, &survivor}) EXPECT_EQ(client->refusal(), "");
    }
  };
  expect_turns();
  Client fresh(url);
  fresh.consume("type", ExchangeKind::round_robin);
  fresh.bus.reset();

  for (const char* member : {"2", "3"}) cluster.script("stop-member", {member});
  for (Client* client : {&direct, &bridged, &survivor}) {
    client->wait_until([&] { return std::ssize(client->disconnections) > client->reconnections; });
  }
  cluster.script("start-member", {"2", "3"});  // Khepri needs most of the members.
  expect_turns();
}

}  // namespace
}  // namespace troupe::test
