#include <future>

#include "node/scripted.hpp"

namespace troupe::test {
namespace {

/// Answers each question by ordering from one dealer, as the Warehouse does.
class Middleman : public Actor<Middleman, Ask::Server, Restock::S> {
 public:
  explicit Middleman(bool waits_its_turn) : waits_its_turn_(waits_its_turn) {}
  void start(Restock::S& c) { c.defer_always(); }
  void on(Ask::Server& c, Ask::Client::ask m) {
    c.Client.answer(0);
    for (int order = 0; order < 3; ++order) {
      const auto request = [number = m.value + order](auto& store) { store.D.req(number); };
      waits_its_turn_ ? become_when_ready<Restock::S>(request) : become<Restock::S>(request);
    }
    become_when_ready<Restock::S>([](auto& store) { store.D.quit(); });
  }
  void on(Restock::S& /*c*/, Restock::D::put /*m*/) {}

 private:
  bool waits_its_turn_;
};

/// Puts up with a late answer, so that a slow machine does not cancel the question.
class PatientAsker : public Actor<PatientAsker, Ask::Client> {
 public:
  void start(Ask::Client& c) { c.Server.ask(7); }
  void on(Ask::Client& /*c*/, Ask::Server::answer /*m*/) {}
  void timed_out(Role& /*role*/, const Violation& /*violation*/) override {}
};

class Echo : public Actor<Echo> {
 public:
  void receive(const PlainMessage& message) override {
    send(message.sender, "echo", std::get<0>(message.as<std::int64_t>()) + 1);
    if (message.label == "last") quit();
  }
};

class Caller : public Actor<Caller> {
 public:
  explicit Caller(std::promise<std::int64_t>* result) : result_(result) {}
  void receive(const PlainMessage& message) override {
    if (message.label == "call") return send(std::get<0>(message.as<ActorRef>()), "ping", 0);
    const auto [count] = message.as<std::int64_t>();
    count <= 100 ? send(message.sender, count == 100 ? "last" : "ping", count)
                 : result_->set_value(count);
  }

 private:
  std::promise<std::int64_t>* result_;
};

class Actors : public ScriptedRace {
 protected:
  Session restock_through(bool waits_its_turn) {
    near().host_one_per_node<Middleman>("Middleman", waits_its_turn);
    far().host<PatientAsker>("Client");
    far().host("Dealer", [&](Restock::D& c) {
      for (Message order = c.receive(); order.label == "req"; order = c.receive()) {
        journal.add(order.payload[0].to_json());
        c.S.put(0);
      }
    });
    Session supply = near().create<Restock>();
    supply.wait_started();
    near().create<Ask>();
    return supply;
  }
};
RUN_BOTH_WAYS(Actors);

TEST_P(Actors, BecomeWhenReadyKeepsTheOtherProtocolsOrder) {
  restock_through(true).check();
  EXPECT_EQ(journal.entries(), (Lines{"7", "8", "9"}));
}

TEST_P(Actors, BecomeOutOfTurnIsAViolation) {
  EXPECT_EQ(violation_in(restock_through(false)).kind, Violation::Kind::wrong_order);
}

TEST_P(Actors, PlainActorsExchangePlainMessages) {
  std::promise<std::int64_t> result;
  far().host<Echo>("Echo");
  near().host<Caller>("Caller", &result);
  const ActorRef echo = far().spawn("Echo");
  near().send(near().spawn("Caller"), "call", echo);
  EXPECT_EQ(result.get_future().get(), 101);
  wait_until([&] { return far().counters().actors == (is_spread() ? 0U : 1U); }, "Echo to quit");
  far().send(echo, "ping", 0);
  wait_until([&] { return far().counters().undeliverable == 1; }, "the ping to be counted");
}

TEST_P(Actors, ATimerMakesADeferredSend) {
  race_with([&](Scripted& self, Race::Slow& c) {
    self.cancel_timer(self.after(0ms, [&] { journal.add("cancelled"); }));
    self.after(1ms, [&] { self.become<Race::Slow>([](auto& slow) { slow.Judge.first(); }); });
    c.defer();
  }).check();
  EXPECT_EQ(journal.entries(), Lines{});
}

TEST_P(Actors, BecomingARoleThatHasEndedHarmsNoOtherSession) {
  race_with([&](Scripted& self, Race::Slow& c) {
    const auto send = [](auto& slow) { slow.Judge.first(); };
    EXPECT_FALSE(self.become<Race::Slow>(SessionId{1, 2}, send));
    EXPECT_FALSE(self.become(SessionId{1, 2}, "Slow", [](Role&) {}));
    EXPECT_TRUE(self.become<Race::Slow>(c.session(), send));
    c.defer();
  }).check();
}

TEST_P(Actors, BlockingWorkLeavesTheThreadToOtherRoles) {
  race_with([&](Scripted& self, Race::Slow& c) {
    EXPECT_EQ(self.blocking([&] {
      quick_has_run.get_future().wait();
      return 5;
    }),
              5);
    EXPECT_THROW(self.blocking([] { throw std::range_error(""); }), std::range_error);
    c.Judge.first();
  }).check();
}

TEST_P(Actors, QuittingBeforeTheEndIsAViolation) {
  const Violation violation = violation_in(race_with([](Scripted& self, Race::Slow& c) {
    c.defer();
    self.quit();
  }));
  EXPECT_EQ(violation.kind, Violation::Kind::early_end);
  EXPECT_EQ(violation.role, "Slow");
}

TEST_P(Actors, AnActorWaitsForASessionThatItCreates) {
  far().host("Source", [](Stream::Source& c) { c.cancel("dry"); });
  far().host("Sink", [](Stream::Sink& c) { c.receive(); });
  race_with([&](Scripted& self, Race::Slow& c) {
    journal.add(self.create<Stream>().wait().failure.value().message);
    c.Judge.first();
  }).check();
  EXPECT_EQ(journal.entries(), Lines{"Source cancelled the session: dry"});
}

TEST_P(Actors, OneFiberTooManyNamesTheSetting) {
  near_options.max_fibers = far_options.max_fibers = 10;
  far().host("Worker", [](Scatter::Worker& c) { c.receive(); });
  near().host("Master", [](Scatter::Master& c) { c.sleep(1h); });
  EXPECT_CONTAINS(near().create<Scatter>({{"Worker", "Worker", 20}}).wait().failure.value().message,
                  "all 10 fibers are in use; raise --max-fibers");
}

}  // namespace
}  // namespace troupe::test
