#include "broker/conformance.hpp"

#include <algorithm>
#include <thread>
#include <troupe/limits.hpp>

#include "support/files.hpp"

// To show that a message did not come, a test sends `end` after it and waits for that.
namespace troupe::test {
namespace {

using enum ExchangeKind;

TEST_P(Conformance, ASentMessageBearsItsSendersAddress) {
  EXPECT_NE(ann->address(), bob->address());
  EXPECT_NE(identity_of(ann->address()), "");
  const std::string body("a\0\xff", 3);
  ann->send(bob->address(), body);
  ann->send(ann->address(), "");
  EXPECT_EQ(ann.take(1), Strings{""});
  bob.wait_until([&] { return !bob.messages.empty(); });
  EXPECT_EQ(bob.messages[0].exchange, "");
  EXPECT_EQ(bob.messages[0].key, bob->address());
  EXPECT_EQ(bob.messages[0].sender, ann->address());
  EXPECT_EQ(bob.messages[0].body, body);
}

TEST_P(Conformance, DirectRoutesByKey) {
  bob.consume("colours", direct, "rød");
  for (const char* key : {"blue", "rød", ""}) ann->publish("colours", key, key);
  ann->send(bob->address(), "end");
  ann.settle();
  bob.wait_until([&] { return bob.messages.size() == 2; });
  EXPECT_EQ(bob.messages[0].exchange, "colours");
  EXPECT_EQ(bob.messages[0].key, "rød");
  EXPECT_EQ(bob.messages[0].sender, ann->address());
  EXPECT_EQ(bob.take(2), (Strings{"rød", "end"}));
  EXPECT_EQ(ann.returned.size(), 2);
}

TEST_P(Conformance, FanoutReachesEveryConsumer) {
  bob.consume("news", fanout, "ignored");
  ann->bind("news", "");
  EXPECT_TRUE(ann.reaches("news", "any"));
  EXPECT_EQ(ann.take(1).size(), 1);
  EXPECT_EQ(bob.take(1).size(), 1);
}

TEST_P(Conformance, RoundRobinTakesTurns) {
  Client cat(url);
  ann.consume("jobs", round_robin);
  bob->bind("jobs", "");  // Without having declared it.
  bob->bind("jobs", "a second key gives no second turn");
  bob.settle();
  for (const char* job : {"1", "2", "3", "4"}) cat->publish("jobs", "", job);
  cat.settle();
  std::vector<Strings> shares = {ann.take(2), bob.take(2)};
  std::sort(shares.begin(), shares.end());
  EXPECT_EQ(shares, (std::vector<Strings>{{"1", "3"}, {"2", "4"}}));
}

TEST_P(Conformance, RoundRobinKeepsAllForALoneConsumerThatIsBusy) {
  bob.consume("jobs", round_robin);
  Strings jobs;
  while (jobs.size() < 200)
    ann->publish("jobs", "", jobs.emplace_back(std::to_string(jobs.size())));
  ann.settle();
  EXPECT_EQ(bob.take(jobs.size()), jobs);
}

TEST_P(Conformance, RoundRobinGoesWithItsLastConsumer) {
  ann.consume("jobs", round_robin);
  bob.consume("jobs", round_robin);
  ann->unbind("jobs", "");
  EXPECT_TRUE(ann.reaches("jobs"));
  EXPECT_TRUE(ann.reaches("jobs"));
  EXPECT_EQ(bob.take(2).size(), 2);
  bob->unbind("jobs", "");
  bob.settle();
  ann.wait_until_gone("jobs");
}

TEST_P(Conformance, RoundRobinWithoutConsumersReturnsMessages) {
  ann->declare("jobs", round_robin);
  EXPECT_FALSE(ann.reaches("jobs"));
}

TEST_P(Conformance, RoundRobinIsALeafAndADeliveryOfItsOwn) {
  bob.consume("jobs", round_robin);
  bob.consume("role", fanout);
  bob->bind_exchange("role", "jobs", "");
  bob.settle();
  ann->bind_exchange("jobs", "role", "");
  EXPECT_CONTAINS(ann.refusal(), "only consumers bind to a round_robin exchange");
  EXPECT_TRUE(ann.reaches("role"));
  bob.wait_until([&] { return bob.messages.size() == 2; });
  EXPECT_EQ(bob.messages[0].exchange, "role");
  EXPECT_EQ(bob.messages[1].exchange, "role");
}

TEST_P(Conformance, ManyPathsAndCyclesGiveOneCopy) {
  bob.consume("a", fanout);
  bob.consume("b", direct, "k");
  bob->bind("a", "again");
  bob->bind_exchange("a", "b", "");
  bob->bind_exchange("b", "a", "k");
  bob->bind_exchange("a", "a", "");
  EXPECT_EQ(bob.refusal(), "");
  ann->publish("a", "k", "once");
  ann->send(bob->address(), "end");
  ann.settle();
  EXPECT_EQ(bob.take(2), (Strings{"once", "end"}));
  bob->remove("a");
  bob.settle();
}

TEST_P(Conformance, UnbindingStopsDelivery) {
  bob.consume("inner", direct, "k");
  ann->declare("outer", direct);
  ann->bind_exchange("outer", "inner", "k");
  EXPECT_TRUE(ann.reaches("outer", "k"));
  bob->unbind_exchange("outer", "inner", "k");
  EXPECT_FALSE(bob.reaches("outer", "k"));
  bob->unbind("inner", "another key");
  EXPECT_TRUE(bob.reaches("inner", "k"));
  bob->unbind("inner", "k");
  EXPECT_FALSE(bob.reaches("inner", "k"));
}

TEST_P(Conformance, RemovingTakesTheBindingsAlong) {
  for (const ExchangeKind kind : {fanout, round_robin}) {
    bob.consume("doomed", kind);
    ann->remove("doomed");
    EXPECT_FALSE(ann.reaches("doomed"));
    ann->declare("doomed", kind);
    EXPECT_FALSE(ann.reaches("doomed"));
    ann->remove("doomed");
    ann.settle();
  }
}

TEST_P(Conformance, UndoingWhatIsNotThereIsNoFault) {
  ann->remove("nothing");
  ann->unbind("nothing", "");
  ann->unbind_exchange("nothing", "nowhere", "");
  EXPECT_EQ(ann.refusal(), "");
}

TEST_P(Conformance, UnroutableMessagesComeBackAndHarmNoOthers) {
  bob.consume("open", fanout);
  ann->declare("empty", fanout);
  ann->publish("open", "", "1");
  ann->publish("missing", "k", "a");
  ann->send(bob->address(), "2");
  ann->publish("missing", "k", "b");
  ann->publish("empty", "k", "c");
  ann->send("nobody:home", "d");
  ann->publish("open", "", "3");
  ann.settle();
  EXPECT_EQ(bob.take(3), (Strings{"1", "2", "3"}));
  Strings seen;
  for (const Client::Message& message : ann.returned) {
    EXPECT_EQ(message.reason, ReturnReason::unroutable);
    EXPECT_EQ(message.sender, ann->address());
    seen.push_back(message.exchange + "/" + message.key + "/" + message.body);
  }
  EXPECT_EQ(seen, (Strings{"missing/k/a", "missing/k/b", "empty/k/c", "/nobody:home/d"}));
  EXPECT_EQ(ann.disconnections, Strings{});
}

TEST_P(Conformance, ARefusalNamesItsCauseAndHarmsNoOtherRequest) {
  ann->declare("taken", fanout);
  ann->declare("taken", round_robin);
  ann->bind("missing", "");
  ann->bind_exchange("taken", "absent", "");
  ann->bind("taken", "");
  EXPECT_EQ(ann.refusal(),
            "cannot declare 'taken': it exists as a fanout exchange, not a round_robin one\n"
            "cannot bind 'missing': there is no exchange 'missing'\n"
            "cannot bind_exchange 'taken' to 'absent': there is no exchange 'absent'");
  EXPECT_TRUE(ann.reaches("taken"));
}

TEST_P(Conformance, OnlyTheOwnerUsesAnOwnedName) {
  const std::string mine = "@" + std::string(identity_of(ann->address())) + ":mail";
  ann.consume(mine, direct, mine);
  EXPECT_TRUE(bob.reaches(mine, mine));
  ann->declare("@other:mail", direct);
  EXPECT_CONTAINS(ann.refusal(), "'@other:mail' has another owner");
  ann->bind(mine, "@other:key");
  EXPECT_CONTAINS(ann.refusal(), "'@other:key' has another owner");
}

TEST_P(Conformance, AClientThatGoesLeavesNothingBehind) {
  bob.consume("shared", fanout);
  bob.consume("type", round_robin);
  bob->declare("role", fanout);
  bob->bind_exchange("role", "type", "");
  bob->declare("unused", direct);
  bob.settle();
  ann->declare("shared", fanout);
  ann.settle();
  const std::string address = bob->address();
  bob.bus.reset();
  for (const char* exchange : {"unused", "role", "type"}) ann.wait_until_gone(exchange);
  EXPECT_FALSE(ann.reaches("shared"));
  ann->bind("shared", "");
  ann->send(address, "late");
  EXPECT_EQ(ann.refusal(), "");
  EXPECT_EQ(ann.returned.back().body, "late");
}

TEST_P(Conformance, WhatWasSentJustBeforeClosingArrives) {
  ann->send(bob->address(), "last words");
  ann.bus.reset();
  EXPECT_EQ(bob.take(1), Strings{"last words"});
}

TEST_P(Conformance, OrderHoldsAcrossVerbsAndSizes) {
  bob.consume("line", fanout);
  Strings sent;
  for (std::size_t number = 0; number < 2000; ++number) {
    sent.push_back(std::to_string(number) + std::string(number % 100 == 0 ? 300'000 : 0, 'x'));
    number % 7 == 0 ? ann->publish("line", "", sent.back())
                    : ann->send(bob->address(), sent.back());
  }
  ann.settle();
  EXPECT_TRUE(bob.take(sent.size()) == sent);
}

TEST_P(Conformance, SyncsAreAnsweredInOrder) {
  const std::uint64_t first = ann->sync();
  ann->declare("x", direct);
  const std::uint64_t second = ann->sync();
  ann.wait_until([&] { return ann.tickets.size() == 2; });
  EXPECT_EQ(ann.tickets, (std::vector{first, second}));
}

TEST_P(Conformance, LimitsAreMetAndNotPassed) {
  const std::string name(limits::kNameBytes, 'n');
  const std::string body(limits::kBodyBytes, 'b');
  bob.consume(name, round_robin, name);
  const std::size_t largest = GetParam().largest_body_bytes();
  ann->publish(name, name, body.substr(0, largest));
  if (largest < body.size()) ann->publish(name, name, body);
  ann.settle();
  EXPECT_TRUE(bob.take(1) == Strings{body.substr(0, largest)});
  ASSERT_EQ(ann.returned.size(), largest < body.size() ? 1 : 0);
  for (const Client::Message& message : ann.returned) {
    EXPECT_EQ(message.reason, ReturnReason::refused);
    EXPECT_CONTAINS(message.explanation, std::to_string(largest));
  }
  EXPECT_THROW(ann->declare(name + "n", direct), Error);
  EXPECT_THROW(ann->declare("", direct), Error);
  EXPECT_THROW(ann->bind("x", "line\nbreak"), Error);
  EXPECT_THROW(ann->publish("\xff", "", ""), Error);
  EXPECT_THROW(ann->send(bob->address(), body + "b"), Error);
}

TEST_P(Conformance, AConsumerThatDoesNotReadFillsUpAlone) {
  Client deaf({.url = url, .heartbeat = std::chrono::minutes(1)});
  const std::string body(1U << 20U, 'x');
  std::size_t sent = 0;
  for (; ann.returned.empty() && sent < 1000; ++sent) {
    ann->send(deaf->address(), body);
    ann.settle();
  }
  ASSERT_EQ(ann.returned.size(), 1);
  EXPECT_EQ(ann.returned[0].reason, ReturnReason::full);
  EXPECT_TRUE(ann.returned[0].body == body);
  ann->send(ann->address(), "others go on");
  EXPECT_EQ(ann.take(1).size(), 1);
  EXPECT_EQ(deaf.take(sent - 1).size(), sent - 1);
}

TEST_P(Conformance, AnyDurationMayBeTheLongest) {
  constexpr auto kLongest = std::chrono::milliseconds::max();
  Client patient({.url = url, .connect_timeout = kLongest, .heartbeat = kLongest});
  const std::uint64_t ticket = patient->sync();
  while (patient.tickets != std::vector{ticket}) patient->wait(patient, kLongest);
  while (patient->poll(patient)) continue;
  EXPECT_GT(patient->poll_interval().count(), 0);
  EXPECT_EQ(patient.disconnections, Strings{});

  const std::string longest = std::to_string(kLongest.count()) + "ms";
  const Finished example = run({program("plain_bus"), "--bus", url, "--connect-timeout", longest,
                                "--bus-heartbeat", longest});
  EXPECT_EQ(example.code, 0) << example.err;
}

TEST_P(Conformance, ThreadsWakeEachOther) {
  constexpr int kRounds = 300;
  std::jthread echo([&] {
    for (int round = 0; round < kRounds; ++round) bob->send(ann->address(), bob.take(1).at(0));
    bob.settle();
  });
  for (int round = 0; round < kRounds; ++round) {
    ann->send(bob->address(), std::to_string(round));
    EXPECT_EQ(ann.take(1), Strings{std::to_string(round)});
  }
}

TEST_P(Conformance, AReportListsExchangesAndCounts) {
  ann.consume("counted", fanout);
  ann->publish("counted", "", "four");
  ann->send("nobody:home", "");
  ann.settle();
  ann.take(1);
  const BusReport report = ann.fetch_report();
  EXPECT_EQ(report.arrangement, GetParam().name);
  ASSERT_EQ(report.exchanges.size(), 1);
  EXPECT_EQ(report.exchanges[0].name, "counted");
  EXPECT_EQ(report.exchanges[0].kind, fanout);
  EXPECT_EQ(report.exchanges[0].bindings, 1);
  EXPECT_EQ(report.exchanges[0].published, 1);
  EXPECT_EQ(counter(report, "received_messages_total"), 2);
  EXPECT_EQ(counter(report, "delivered_bytes_total"), 4);
  EXPECT_EQ(counter(report, "unroutable_messages_total"), 1);
}

TEST_P(BrokerQuota, RefusesOneClientAndServesTheRest) {
  Strings flags = GetParam()();
  flags.insert(flags.end(),
               {"--max-exchanges", "2", "--max-bindings", "2", "--max-message-bytes", "100"});
  Broker broker(flags);
  Client greedy(broker.url()), other(broker.url());
  for (const char* name : {"a", "b", "b"}) greedy.consume(name, direct);
  greedy->declare("c", direct);
  EXPECT_CONTAINS(greedy.refusal(), "may declare at most 2 exchanges");
  greedy->bind("a", "third");
  EXPECT_CONTAINS(greedy.refusal(), "may have at most 2 bindings");
  greedy->bind_exchange("a", "b", "");
  EXPECT_CONTAINS(greedy.refusal(), "may have at most 2 bindings");
  greedy->send(other->address(), std::string(101, 'x'));
  greedy->send(other->address(), std::string(100, 'x'));
  greedy.settle();
  ASSERT_EQ(greedy.returned.size(), 1);
  EXPECT_EQ(greedy.returned[0].explanation, "the body has 101 bytes, and the limit is 100");
  EXPECT_EQ(other.take(1), Strings{std::string(100, 'x')});
  other.consume("c", direct);
  greedy->remove("b");
  greedy.consume("d", direct);
}

TEST_P(Conformance, TheExampleRuns) {
  const Finished example = run({program("plain_bus"), "--bus", url});
  EXPECT_EQ(example.code, 0) << example.err;
  EXPECT_EQ(example.out, "a worker got wash and fold\na worker got dry and iron\n");
}

}  // namespace
}  // namespace troupe::test
