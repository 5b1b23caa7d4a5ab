#include <fmt/core.h>

#include <csignal>
#include <thread>
#include <troupe/detail/text.hpp>
#include <troupe/keys.hpp>

#include "broker/conformance.hpp"
#include "support/rabbitmq.hpp"

namespace troupe::test {
namespace {

using namespace std::chrono_literals;

std::size_t servers_limit() {
  return RabbitMq::shared().is_at_least(4, 0) ? std::size_t{16} << 20U : limits::kBodyBytes;
}

std::vector<Arrangement> ways_to_rabbitmq() {
  return {{"amqp", [](auto& /*broker*/) { return RabbitMq::shared().fresh_url(); }, servers_limit},
          {"bridge",
           [](auto& broker) {
             return broker.emplace(Strings{"--amqp", RabbitMq::shared().fresh_url()}).url();
           },
           servers_limit}};
}

INSTANTIATE_TEST_SUITE_P(RabbitMq, Conformance, testing::ValuesIn(ways_to_rabbitmq()),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(RabbitMq, Remote, testing::ValuesIn(ways_to_rabbitmq()),
                         testing::PrintToStringParamName());

INSTANTIATE_TEST_SUITE_P(Bridge, BrokerQuota, testing::Values(+[] {
                           return Strings{"--amqp", RabbitMq::shared().fresh_url()};
                         }));

class Amqp : public testing::Test {
 protected:
  // One call for all, since each takes a second. The limited user has the permissions of the
  // manual.
  static void SetUpTestSuite() {
    RabbitMq::shared().control({"eval", R"(
      By = <<"test">>, Host = <<"shop/eu">>, All = <<".*">>,
      rabbit_vhost:add(Host, By),
      Add = fun(Name, Tags, Configure, Write, Read) ->
        catch rabbit_auth_backend_internal:add_user(Name, <<"p@ss/w:rd%">>, By),
        rabbit_auth_backend_internal:set_tags(Name, Tags, By),
        rabbit_auth_backend_internal:set_permissions(Name, Host, Configure, Write, Read, By) end,
      Add(<<"bridge">>, [impersonator], All, All, All),
      Add(<<"a@b">>, [], All, All, All),
      Add(<<"nobody">>, [], <<>>, <<>>, <<>>),
      Own = <<"^(inbox\\.|@|turns\\.@)shop:|^(turns\\.)?troupe\\.">>,
      Add(<<"shop">>, [], Own, <<Own/binary, "|^amq\\.default$">>, Own).)"});
  }

  [[nodiscard]] std::string url_for(const std::string& login,
                                    const std::string& host = "shop%2Feu") const {
    return fmt::format("amqp://{}@{}/{}", login, server.hosts(), host);
  }
  [[nodiscard]] std::string url_as(const std::string& user) const {
    return url_for(user + ":p%40ss%2Fw%3Ard%25");
  }
  [[nodiscard]] std::string prefix() const { return url.substr(url.find('=') + 1); }

  [[nodiscard]] Finished tool(Strings words) const {
    words.insert(words.begin() + 1, {"--url", "amqp://" + server.hosts()});
    return run(words);
  }

  [[nodiscard]] std::string leftovers() const {
    return server.control(
        {"eval",
         fmt::format(
             R"([Item || Item <- rabbit_exchange:list_names() ++ rabbit_amqqueue:list_names()
                                         ++ rabbit_binding:list(<<"/">>),
                                 binary:match(term_to_binary(Item), <<"{}">>) =/= nomatch].)",
             prefix())});
  }

  RabbitMq& server = RabbitMq::shared();
  const std::string url = server.fresh_url();
  TemporaryFolder folder;
};

TEST_F(Amqp, AFailedLoginNamesTheCauseAndNotThePassword) {
  const std::string wrong = connect_error({url_for("a%40b:hunter2")});
  EXPECT_CONTAINS(wrong, "amqp://a@b@127.0.0.1:");
  EXPECT_CONTAINS(wrong, "refused the user or the password");
  EXPECT_CONTAINS(connect_error({url_for("guest", "lost")}), "vhost lost not found");
  EXPECT_CONTAINS(connect_error({url_as("nobody")}), "ACCESS_REFUSED");
  const std::string closed = fmt::format("amqp://a:hunter2@127.0.0.1:{}", free_port());
  EXPECT_CONTAINS(connect_error({closed, 500ms}), "the connection was refused; start RabbitMQ");
  const std::string six = fmt::format("amqp://a@[::1]:{}", free_port());
  EXPECT_CONTAINS(connect_error({six, 1ms}), six);
  const Finished bridge = run({program("troupe-broker"), "--amqp", url_for("a%40b:hunter2")});
  EXPECT_EQ(bridge.code, 1);
  EXPECT_CONTAINS(bridge.err, "refused the user or the password");
  EXPECT_FALSE(contains(wrong + bridge.err + connect_error({closed, 1ms}), "hunter2"));
}

TEST_F(Amqp, AWrongUrlIsNotQuoted) {
  for (const char* wrong :
       {"amqp://user:hunter2", "amqp://user:hunter2%@127.0.0.1", "amqp://user:hunter2@",
        "amqp://127.0.0.1?password=hunter2", "amqp://127.0.0.1?cacertfile=hunter2",
        "amqp://127.0.0.1?prefix=hunter2*", "amqps://127.0.0.1?keyfile=hunter2",
        "amqps://user:hunter2@127.0.0.1?cacertfile=a@127.0.0.1", "amqp://%FF:hunter2@127.0.0.1"}) {
    EXPECT_CONTAINS(connect_error({wrong}), "the AMQP URL ");
    EXPECT_FALSE(contains(connect_error({wrong}), "hunter2")) << wrong;
  }
}

TEST_F(Amqp, ThePasswordComesFromTheUrlAFileOrTheEnvironment) {
  EXPECT_EQ(identity_of(Client(url_as("a%40b"))->address()), "a@b");
  const std::string file = folder.write("password", "\xEF\xBB\xBFp@ss/w:rd%\r\n");
  EXPECT_EQ(connect_error({.url = url_for("a%40b"), .password_file = file}), "connected");
  Process example({program("plain_bus"), "--bus", url_for("a%40b")},
                  {"TROUPE_AMQP_PASSWORD=p@ss/w:rd%"});
  EXPECT_EQ(example.wait().code, 0) << example.output();
}

TEST_F(Amqp, TlsChecksTheCertificateAndTheHostName) {
  const std::string trusted = server.script("url", {"--tls"});
  Client client(trusted + "&prefix=" + prefix());
  const std::string body(3'000'000, 'x');
  client->send(client->address(), body);
  EXPECT_TRUE(client.take(1) == Strings{body});
  const std::string own = trusted.substr(trusted.find('=') + 1);
  const std::string with_certificate = trusted + "&certfile=" + own + "&keyfile=";
  EXPECT_EQ(connect_error({with_certificate + own.substr(0, own.rfind('.')) + ".key"}),
            "connected");
  EXPECT_CONTAINS(connect_error({with_certificate + own}),
                  "cannot read a PEM certificate and its key");
  const std::string bare = trusted.substr(0, trusted.find('?'));
  EXPECT_CONTAINS(connect_error({bare}), "its certificate is not trusted");
  EXPECT_CONTAINS(connect_error({bare + "?cacertfile=" + folder.path() + "/none"}),
                  "cannot read PEM");
  EXPECT_CONTAINS(connect_error({"amqps://127.0.0.1" + trusted.substr(trusted.rfind(':'))}),
                  "not for the host name 127.0.0.1");
  const std::string port_on = trusted.substr(trusted.rfind(':'));
  const std::string unlisted = "amqps://127.0.0.1" + bare.substr(bare.rfind(':'));
  EXPECT_EQ(connect_error({"amqps://127.0.0.2" + port_on}), "connected")
      << "an address that it lists";
  EXPECT_EQ(connect_error({unlisted + ",localhost" + port_on}), "connected") << "the next member";
  const std::string both =
      connect_error({fmt::format("{},localhost:{}?cacertfile={}", unlisted, free_port(), own), 2s});
  EXPECT_CONTAINS(both, "not for the host name 127.0.0.1");
  EXPECT_CONTAINS(both, "the connection was refused");
}

TEST_F(Amqp, PrefixesKeepDeploymentsApart) {
  Client first(url), second(server.fresh_url());
  first.consume("x", ExchangeKind::fanout);
  EXPECT_FALSE(second.reaches("x"));
}

TEST_F(Amqp, BridgesAndDirectClientsShareOneBus) {
  Broker east({"--amqp", url}), west({"--amqp", url});
  Client first(east.url()), second(west.url()), third(url);
  for (Client* client : {&first, &second, &third}) client->consume("all", ExchangeKind::fanout);
  EXPECT_TRUE(first.reaches("all"));
  for (Client* client : {&first, &second, &third}) {
    client->wait_until([&] { return !client->messages.empty(); });
    EXPECT_EQ(client->messages[0].sender, first->address());
  }
}

TEST_F(Amqp, ABridgePassesOnTheIdentityOfAKey) {
  write_key_files(folder.path() + "/broker");
  write_key_files(folder.path() + "/till");
  Client direct(url_as("a%40b"));
  const auto send_through_bridge_of = [&](const std::string& user) {
    Broker bridge({"--amqp", url_as(user), "--key", folder.path() + "/broker.key", "--clients",
                   folder.path() + "/till.pub"});
    Client till({.url = bridge.url(),
                 .key_file = folder.path() + "/till.key",
                 .broker_key_file = folder.path() + "/broker.pub"});
    till->send(direct->address(), user);
    till.settle();
    return till.returned.empty() ? "" : till.returned[0].explanation;
  };
  EXPECT_CONTAINS(send_through_bridge_of("a%40b"), "a bridge with keys the impersonator tag");
  EXPECT_EQ(send_through_bridge_of("bridge"), "");
  direct.wait_until([&] { return !direct.messages.empty(); });
  EXPECT_EQ(direct.messages[0].body, "bridge");
  EXPECT_EQ(identity_of(direct.messages[0].sender), "till");
}

TEST_F(Amqp, RabbitMqsPermissionsGiveRefusals) {
  Client shop(url_as("shop")), other(url_as("a%40b"));
  shop.consume("troupe.type.Shop", ExchangeKind::round_robin);
  other.consume("private", ExchangeKind::fanout);
  shop->declare("mine", ExchangeKind::fanout);
  EXPECT_CONTAINS(shop.refusal(), "cannot declare 'mine': RabbitMQ says ACCESS_REFUSED");
  shop->bind("private", "");
  EXPECT_CONTAINS(shop.refusal(), "cannot bind 'private': RabbitMQ says ACCESS_REFUSED");
  shop->remove("private");
  EXPECT_CONTAINS(shop.refusal(), "cannot remove 'private': RabbitMQ says ACCESS_REFUSED");
  EXPECT_CONTAINS(run({"amqp-declare-queue", "--url", url_as("shop"), "-q", "inbox.till:1"}).err,
                  "ACCESS_REFUSED");
  EXPECT_CONTAINS(run({"amqp-get", "--url", url_as("shop"), "-q", "inbox." + other->address()}).err,
                  "ACCESS_REFUSED");
  shop->publish("private", "", "no");
  shop->send(other->address(), "yes");
  shop.settle();
  ASSERT_EQ(shop.returned.size(), 1);
  EXPECT_EQ(shop.returned[0].reason, ReturnReason::refused);
  EXPECT_EQ(other.take(1), Strings{"yes"});
}

TEST_F(Amqp, ALimitedUserHoldsSessionsWithAKeyBehindABridge) {
  for (const char* name : {"/broker", "/office"}) write_key_files(folder.path() + name);
  Broker bridge({"--amqp", url_as("bridge"), "--key", folder.path() + "/broker.key", "--clients",
                 folder.path() + "/office.pub"});
  Process store(node_hosting({"Warehouse"}, {"--bus", url_as("shop")}));
  Process office(node_hosting({"Authenticator", "Shop", "Customer"},
                              {"--bus", bridge.url(), "--key", folder.path() + "/office.key",
                               "--broker-key", folder.path() + "/broker.pub"}));
  for (Process* node : {&store, &office}) node->wait_for("ready");
  const Finished done = purchases({"--bus", url_as("a%40b")});
  EXPECT_EQ(done.last_line(), "20 completed, 0 failed") << done.err;
}

TEST_F(Amqp, PlainAmqpToolsPublishAndConsume) {
  Client client(url);
  client.consume("in", ExchangeKind::direct, "k");
  EXPECT_EQ(
      tool({"amqp-publish", "-e", prefix() + "in", "-r", "k", "-t", "admin:1", "-b", "hi"}).code,
      0);
  client.wait_until([&] { return !client.messages.empty(); });
  EXPECT_EQ(client.messages[0].body, "hi");
  EXPECT_EQ(client.messages[0].sender, "") << "a claim without a user id is not believed";

  client->declare("out", ExchangeKind::fanout);
  client.settle();
  Process consumer({"amqp-consume", "--url", "amqp://" + server.hosts(), "-e", prefix() + "out",
                    "-r", "any", "-x", "-c", "1", "cat"});
  do {
    client.returned.clear();
    client->publish("out", "", "hello");
    client.settle();
  } while (!client.returned.empty());
  EXPECT_EQ(consumer.wait().out, "hello");
}

TEST_F(Amqp, AnotherClientsKeyArrivesAsUtf8) {
  Client client(url);
  client.consume("in", ExchangeKind::fanout);
  EXPECT_EQ(tool({"amqp-publish", "-e", prefix() + "in", "-r", "k\xff", "-b", "hi"}).code, 0);
  client.wait_until([&] { return !client.messages.empty(); });
  EXPECT_EQ(client.messages[0].key, text::printable("k\xff"));
}

TEST_F(Amqp, AnotherClientsLargeHeadersBreakNothing) {
  Client client(url);
  client.consume("in", ExchangeKind::fanout);
  const std::string header = "note: " + std::string(100'000, 'x');
  EXPECT_EQ(tool({"amqp-publish", "-e", prefix() + "in", "-H", header, "-b", "hi"}).code, 0);
  client.wait_until([&] { return !client.messages.empty() || !client.disconnections.empty(); });
  EXPECT_EQ(client.disconnections, Strings{});
}

TEST_F(Amqp, AForeignExchangeOfAnotherTypeIsNamed) {
  Client client("amqp://" + server.hosts());
  client->declare("amq.topic", ExchangeKind::fanout);
  EXPECT_CONTAINS(client.refusal(), "received 'fanout' but current is 'topic'");
}

TEST_F(Amqp, AConsumerMayComeWhileTheLastOneGoes) {
  Client first(url), second(url);
  first.consume("type", ExchangeKind::round_robin);
  for (int round = 0; round < 100; ++round) {
    Client& going = round % 2 == 0 ? first : second;
    Client& coming = round % 2 == 0 ? second : first;
    coming->declare("type", ExchangeKind::round_robin);
    coming.settle();
    going->unbind("type", "");
    coming->bind("type", "");
    ASSERT_EQ(coming.refusal(), "");
    going.settle();
  }
  EXPECT_TRUE(second.reaches("type"));
}

TEST_F(Amqp, WhatALostConsumerHadIsNotDeliveredAgain) {
  const std::string longest = std::to_string(std::chrono::milliseconds::max().count()) + "ms";
  Broker bridge({"--amqp", url, "--connect-timeout", longest, "--bus-heartbeat", longest});
  Client boss(url), lost(bridge.url()), heir(url);
  lost.consume("jobs", ExchangeKind::round_robin);
  lost->declare("sign of life", ExchangeKind::fanout);
  lost.settle();
  EXPECT_TRUE(boss.reaches("jobs"));
  heir.consume("jobs", ExchangeKind::round_robin);
  bridge.kill();
  boss.wait_until_gone("sign of life");
  // RabbitMQ puts the first back at the head of the queue, at some time during these.
  for (int round = 0; round < 50; ++round) {
    boss->publish("jobs", "", "later");
    boss.settle();
    heir.settle();
  }
  const Strings bodies = heir.take(1);
  EXPECT_EQ(bodies, Strings(bodies.size(), "later"));
}

TEST_F(Amqp, WhatRabbitMqDeletesIsMadeAgain) {
  Client client(url), other(url);
  client.consume("type", ExchangeKind::round_robin);
  other->declare("type", ExchangeKind::round_robin);
  other.settle();
  EXPECT_EQ(tool({"amqp-delete-queue", "-q", prefix() + "turns.type"}).code, 0);
  while (!other.reaches("type")) client->wait(client, 100ms);
  EXPECT_EQ(client.reconnections, 0);

  other->remove("@" + client->address());  // Its anchor, which a cluster can delete unannounced.
  other.settle();
  client.consume("later", ExchangeKind::fanout);
  EXPECT_EQ(client.disconnections, Strings{"RabbitMQ deleted the inbox"});
  EXPECT_TRUE(other.reaches("later"));
  EXPECT_TRUE(other.reaches("type"));
}

TEST_F(Amqp, NothingIsLeftAfterACleanOrAKilledExit) {
  Broker bridge({"--amqp", url});
  Client direct(url), bridged(bridge.url());
  for (Client* client : {&direct, &bridged}) {
    client->consume("type", ExchangeKind::round_robin);
    client->consume("tools", ExchangeKind::fanout);
    (*client)->declare("role", ExchangeKind::fanout);
    (*client)->bind_exchange("role", "type", "");
    (*client)->declare("unused." + (*client)->address(), ExchangeKind::round_robin);
    EXPECT_EQ(client->refusal(), "");
  }
  direct.bus.reset();
  EXPECT_CONTAINS(leftovers(), prefix() + "turns.type");
  bridge.kill();
  Client(url).wait_until_gone("unused." + bridged->address());
  EXPECT_EQ(leftovers(), "[]");
}

TEST_F(Amqp, AnIdleClientStaysAndABusyOneResumes) {
  Client idle({.url = url, .heartbeat = 1s}), busy({.url = url, .heartbeat = 1s});
  busy.consume("busy", ExchangeKind::fanout);
  idle->declare("busy", ExchangeKind::fanout);
  while (idle.reaches("busy")) idle->wait(idle, 1s);
  busy.wait_until([&] {
    idle->poll(idle);
    return busy.reconnections == 1;
  });
  EXPECT_TRUE(idle.reaches("busy"));
  idle.settle();
  for (const auto end = std::chrono::steady_clock::now() + 4s;
       std::chrono::steady_clock::now() < end;) {
    idle->wait(idle, 1h);
  }
  idle.settle();
  EXPECT_EQ(idle.disconnections, Strings{});
}

TEST_F(Amqp, ABridgeKeepsAFullClientsConnectionAlive) {
  Broker bridge({"--amqp", url, "--bus-heartbeat", "1s", "--max-backlog-bytes", "1000000"});
  Client sender(url), deaf(bridge.url());
  std::size_t sent = 0;
  for (; sender.returned.empty(); ++sent) {
    sender->send(deaf->address(), std::string(100'000, 'x'));
    sender.settle();
  }
  std::this_thread::sleep_for(4s);  // The pause under test: RabbitMQ allows 2s to 3s of silence.
  deaf.wait_until([&] { return deaf.messages.size() == sent - 1 || !deaf.disconnections.empty(); });
  deaf.settle();
  EXPECT_EQ(deaf.disconnections, Strings{});
}

}  // namespace
}  // namespace troupe::test
