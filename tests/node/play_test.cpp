// Getting a role's value back, and calling a session by a label.

#include <future>
#include <thread>
#include <troupe/testing.hpp>

#include "node/scripted.hpp"

namespace troupe::test {
namespace {

void double_each(Restock::D& c) {
  while (true) {
    const auto order = c.receive<Restock::S::req, Restock::S::quit>();
    if (order.index() == 1) return;
    c.S.put(2 * std::get<0>(order).value);
  }
}

auto ask_for(std::int64_t number) {
  return [number](Restock::S& c) {
    c.D.req(number);
    const std::int64_t answer = c.receive<Restock::D::put>().value;
    c.D.quit();
    return answer;
  };
}

Failure failure_of(auto future) {
  try {
    future.get();
  } catch (const SessionFailed& error) {
    return error.failure();
  }
  ADD_FAILURE() << "it did not fail";
  return {};
}

Cast labelled(std::string label, Cast cast = {}) {
  cast.label = std::move(label);
  return cast;
}

class Play : public Cluster {
 protected:
  void TearDown() override { stop_nodes(); }
};
RUN_BOTH_WAYS(Play);

TEST_P(Play, EachThreadGetsTheValueOfItsOwnRoleAndNothingIsLeft) {
  far().host("Dealer", double_each);
  Node& node = near();
  {
    std::vector<std::jthread> threads;
    for (std::int64_t first = 0; first < 400; first += 100) {
      threads.emplace_back([&node, first] {
        for (std::int64_t number = first; number < first + 100; ++number) {
          EXPECT_EQ(node.play<Restock::S>({}, ask_for(number)).get(), 2 * number);
        }
      });
    }
  }
  wait_until([&] { return node.counters().actors + node.counters().sessions == 0; }, "the end");
}

TEST_P(Play, TheFunctionAndItsValueNeedNotBeCopyableAndTheValueIsGivenOnce) {
  far().host("Dealer", double_each);
  auto future = near().play<Restock::S>(
      {{"D", "Dealer"}}, [answer = std::make_unique<std::int64_t>()](Restock::S& c) mutable {
        *answer = ask_for(4)(c);
        return std::move(answer);
      });
  EXPECT_EQ(*future.get(), 8);
  EXPECT_CONTAINS(error_of([&] { future.get(); }), "taken already");
}

TEST_P(Play, TheValueDoesNotWaitForRolesThatGoOn) {
  far().host("Quick", [](Race::Quick& c) { c.sleep(1h); });
  far().host("Judge", [](Race::Judge& c) {
    while (!c.finished()) c.receive();
  });
  auto future = near().play<Race::Slow>({}, [](Race::Slow& c) { c.Judge.first(); });
  future.get();
  EXPECT_FALSE(future.session().wait_for(0ms));
  future.session().cancel("enough");
}

TEST_P(Play, AFailureTakesThePlaceOfTheValue) {
  Cast hasty;
  hasty.deadline = 1ms;
  EXPECT_EQ(failure_of(near().play<Restock::S>(hasty, ask_for(1))).cause, Failure::Cause::not_cast);
  far().host("Dealer", [](Restock::D& c) { c.sleep(1h); });
  const auto throwing = [](Restock::S& /*c*/) -> int { throw std::runtime_error("a slip"); };
  EXPECT_CONTAINS(failure_of(near().play<Restock::S>({}, throwing)).message, "a slip");
  const Failure early =
      failure_of(near().play<Restock::S>({}, [](Restock::S& /*c*/) { return 1; }));
  EXPECT_EQ(early.violation.value().kind, Violation::Kind::early_end);

  const auto waiting = near().play<Restock::S>({}, ask_for(1));
  EXPECT_FALSE(waiting.wait_for(1ms));
  waiting.session().cancel("enough");
  EXPECT_TRUE(waiting.wait_for(std::chrono::hours::max()));
  EXPECT_EQ(failure_of(waiting).cause, Failure::Cause::cancelled);

  near().stop();
  EXPECT_EQ(failure_of(near().play<Restock::S>({}, ask_for(1))).cause, Failure::Cause::shutdown);
}

TEST_P(Play, TheFunctionIsGoneBeforeAFailureIsGivenEvenIfItNeverRan) {
  std::promise<void> checked;
  const std::shared_future<void> may_go = checked.get_future();
  const auto linger = [may_go](const void* /*nothing*/) { may_go.wait(); };
  Cast hasty;
  hasty.deadline = 1ms;
  const auto future = near().play<Restock::S>(
      hasty, [guard = std::shared_ptr<void>(nullptr, linger)](Restock::S& /*c*/) {});
  EXPECT_FALSE(future.wait_for(50ms));
  checked.set_value();
  EXPECT_EQ(failure_of(future).cause, Failure::Cause::not_cast);
}

TEST_P(Play, AnActorWaitsForAValueWithoutHoldingItsThread) {
  far().host("Dealer", double_each);
  Node& node = near();
  const auto twice = [&node](Restock::S& c) {
    return ask_for(node.play<Restock::S>({}, ask_for(3)).get())(c);
  };
  EXPECT_EQ(node.play<Restock::S>({}, twice).get(), 12);
}

TEST_P(Play, AThrowAfterTheProtocolsEndIsNotLost) {
  far().host("Dealer", double_each);
  const auto late = [](Restock::S& c) {
    ask_for(1)(c);
    throw std::runtime_error("a late slip");
  };
  EXPECT_CONTAINS(failure_of(near().play<Restock::S>({}, late)).message, "a late slip");
}

TEST_P(Play, ACloseThatCutsTheFunctionShortLeavesNoValue) {
  far().host("Source", [](Forever::Source& c) { c.close(); });
  auto future = near().play<Forever::Sink>(
      {}, [](Forever::Sink& c) { return c.receive<Forever::Source::item>().value; });
  EXPECT_THROW(future.get(), SessionClosed);
}

TEST_P(Play, ARoleIsPlayedByNameAndAWrongCastIsRefused) {
  far().host("Dealer", double_each);
  const auto quit = [](Role& c) { return c.send("D", "quit"), c.role_name(); };
  EXPECT_EQ(near().play({Restock::protocol(), "S"}, {}, quit).get(), "S");
  EXPECT_CONTAINS(error_of([&] {
                    near().play({Restock::protocol(), "T"}, {}, quit);
                  }),
                  "no role T");
  EXPECT_CONTAINS(error_of([&] {
                    near().play<Restock::S>({{"S", "Shop"}}, ask_for(1));
                  }),
                  "cast twice");
}

TEST_P(Play, ItsActorPlaysInNoOtherSession) {
  far().host("Dealer", [](Restock::D& c) { c.sleep(1h); });
  const Session own = near().play<Restock::S>({}, ask_for(1)).session();
  const Outcome other = far().create<Restock>({{"S", own.actor("S")}}).wait();
  EXPECT_EQ(other.failure.value().cause, Failure::Cause::not_cast);
  own.cancel("enough");
}

TEST_P(Play, ALabelReachesEveryRoleAndItsViolations) {
  far().host("Dealer", [&](Restock::D& c) {
    journal.add(c.session_label());
    c.S.put(0);
  });
  const Failure failure = failure_of(
      near().play<Restock::S>(labelled("order \"17\"\n"), [](Restock::S& c) { c.sleep(1h); }));
  EXPECT_EQ(journal.entries(), Lines{"order \"17\"\n"});
  EXPECT_CONTAINS(failure.violation.value().describe(), R"( "order \"17\"\n"])");
  for (const std::string& wrong : {std::string(201, 'x'), std::string("caf\xe9")}) {
    EXPECT_CONTAINS(error_of([&] { near().create<Restock>(labelled(wrong)); }), "label");
  }
}

TEST(PlayAtStop, FuturesOutliveTheirNode) {
  NodeOptions options;
  options.drain_timeout = 1ms;
  auto node = std::make_unique<Node>(options);
  node->host("Dealer", double_each);
  auto done = node->play<Restock::S>({}, ask_for(2));
  auto pending = node->play<Restock::S>({}, [](Restock::S& c) { c.sleep(1h); });
  done.session().check();
  pending.session().wait_started();
  node.reset();
  EXPECT_EQ(done.get(), 4);
  EXPECT_EQ(failure_of(pending).cause, Failure::Cause::shutdown);
}

class SlowServer : public Actor<SlowServer, Ask::Server> {
 public:
  explicit SlowServer(std::vector<bool>* stops) : stops_(stops) {}
  void on(Ask::Server& c, Ask::Client::ask m) {
    blocking([this](const std::stop_token& stop) { stops_->push_back(stop.stop_requested()); });
    c.Client.answer(m.value);
  }

 private:
  std::vector<bool>* stops_;
};

TEST(PlayOnTestBed, BlockingWorkTakesItsTimeAndCanMakeAnAnswerLate) {
  std::vector<bool> stops;
  TestBed bed;
  bed.node().host<SlowServer>("Server", &stops);
  const auto ask = [](Ask::Client& c) {
    c.Server.ask(7);
    return c.receive<Ask::Server::answer>().value;
  };
  bed.set_blocking_time("Server", 49ms);
  EXPECT_EQ(bed.node().play<Ask::Client>({}, ask).get(), 7);
  EXPECT_EQ(bed.elapsed(), 49ms);

  bed.set_blocking_time("Server", 5s);
  const Failure late = failure_of(bed.node().play<Ask::Client>({}, ask));
  EXPECT_EQ(late.violation.value().kind, Violation::Kind::timeout);
  EXPECT_LT(bed.elapsed(), 1s);
  bed.advance(5s);
  EXPECT_EQ(stops, (std::vector<bool>{false, true}));
  EXPECT_EQ(bed.node().counters().actors, 0U);
}

}  // namespace
}  // namespace troupe::test
