#include <future>

#include "node/cluster.hpp"

namespace troupe::test {
namespace {

using Cause = Failure::Cause;

class Doubler : public Actor<Doubler, Restock::D> {
 public:
  Doubler(Journal<std::string>* journal, int declines) : journal_(journal), declines_(declines) {}
  bool join(const Invitation& invitation) override {
    journal_->add("invited as " + std::string(invitation.role) + " by " +
                  std::string(invitation.node));
    return declines_-- <= 0;
  }
  void start(Restock::D& /*c*/) { journal_->add("started"); }
  void on(Restock::D& c, Restock::S::req m) { c.S.put(2 * m.value); }
  void on(Restock::D& /*c*/, Restock::S::quit /*m*/) {}
  void failed(Role& /*role*/, const Failure& failure) override { journal_->add(failure.message); }

 private:
  Journal<std::string>* journal_;
  int declines_;
};

void one_order(Restock::S& c) {
  c.D.req(21);
  EXPECT_EQ(c.receive<Restock::D::put>().value, 42);
  c.D.quit();
}

class Sessions : public Cluster {
 protected:
  /// The cause has to reach the creator before the deadline, however slow the machine is.
  Failure expect_not_cast(const std::string& cause, Cast cast = {}) {
    Failure failure;
    const auto attempt = [&](std::chrono::milliseconds deadline) {
      cast.deadline = deadline;
      const Session session = near().create<Restock>(cast);
      EXPECT_THROW(session.wait_started(), SessionFailed);
      failure = failure_of(session);
      EXPECT_EQ(failure.cause, Cause::not_cast);
      return failure.message;
    };
    EXPECT_CONTAINS(with_enough_time(cause, attempt), cause);
    return failure;
  }
  static Failure failure_of(const Session& session) { return session.wait().failure.value(); }
  std::size_t count_of(const std::string& line) const {
    const Lines lines = journal.entries();
    return static_cast<std::size_t>(std::count(lines.begin(), lines.end(), line));
  }
};
RUN_BOTH_WAYS(Sessions);

TEST_P(Sessions, StartArgumentsAndRoleReferences) {
  near().host("Store", [&](Restock::S& c, const std::string& name, std::int64_t number) {
    journal.add(name + std::to_string(number) + " deals with " + c.actor_of("D").type);
    one_order(c);
  });
  far().host_one_per_node<Doubler>("Dealer", &journal, 0);
  const Session first =
      near().create<Restock>({Player("S", "Store").with("store", 1), {"D", "Dealer"}});
  const Session second =
      near().create<Restock>({Player("S").with("store", 2), {"D", first.actor("D")}});
  first.check();
  second.check();
  EXPECT_EQ(first.actor("D"), second.actor("D"));
  EXPECT_NE(first.actor("S"), second.actor("S"));
  EXPECT_EQ(count_of("store2 deals with Dealer"), 1U);
  EXPECT_CONTAINS(failure_of(near().create<Restock>({Player("S").with(3)})).message,
                  "start arguments");
}

TEST_P(Sessions, ADeclinedInvitationIsSentAgain) {
  near().host("Store", one_order);
  far().host_one_per_node<Doubler>("Dealer", &journal, 2);
  near().create<Restock>().check();
  EXPECT_EQ(count_of("invited as D by near"), 3U);
}

TEST_P(Sessions, ARoleThatAllDeclineFailsTheCreationByName) {
  near().host("Store", [&](Restock::S&) { journal.add("started"); });
  far().host<Doubler>("Dealer", &journal, 1);
  EXPECT_CONTAINS(expect_not_cast(": Dealer on node").message,
                  "nobody took role D of Restock within ");
  EXPECT_EQ(count_of("started"), 0U);
  wait_until([&] { return near().counters().actors == 0; }, "the actors to go");
}

TEST_P(Sessions, ATypeThatNobodyHostsIsNamed) {
  near().host("Store", one_order);
  expect_not_cast("actor type Deeler", {{"D", "Deeler"}});
  EXPECT_THROW(near().create<Restock>({{"Dealer", "Dealer"}}), Error);
}

TEST_P(Sessions, OfTwoTypesThatOfferExactlyOneGetsTheRole) {
  near().host("Store", one_order);
  near().host<Doubler>("Dealer", &journal, 0);
  far().host<Doubler>("OtherDealer", &journal, 0);
  near().create<Restock>().check();
  wait_until([&] { return !is_spread() || count_of("invited as D by near") >= 2; }, "both offers");
  wait_until([&] { return far().counters().actors + near().counters().actors == 0; }, "no actors");
  EXPECT_EQ(count_of("started"), 1U);
}

TEST_P(Sessions, AnotherVersionOfTheProtocolDeclinesAndSaysSo) {
  const auto version = [](const std::string& type) {
    return Protocol::parse({{"Other.scr",
                             "global protocol Restock(role S, role D) { // a comment\n"
                             "rec Again { choice at S { req(" +
                                 type +
                                 ") from S to D; put(int) from D to S;"
                                 "continue Again; } or { quit() from S to D; } } }"}},
                           "Restock");
  };
  const auto deal = [](Role& c) {
    while (c.receive().label == "req") c.send("S", "put", {42});
  };
  near().host("Store", one_order);
  far().host_dynamic("Changed", {{version("real"), "D"}}, deal);
  far().host_dynamic("Reformatted", {{version("int"), "D"}}, deal);
  expect_not_cast("has another version of protocol Restock", {{"D", "Changed"}});
  near().create<Restock>({{"D", "Reformatted"}}).check();
}

TEST_P(Sessions, CancelGivesEveryRoleTheSameCause) {
  near().host("Store", [&](Restock::S& c) {
    c.D.req(1);
    c.receive<Restock::D::put>();
    c.cancel("closing time");
    EXPECT_THROW(c.D.quit(), SessionFailed);
  });
  far().host<Doubler>("Dealer", &journal, 0);
  const Failure failure = failure_of(near().create<Restock>());
  EXPECT_EQ(failure.cause, Cause::cancelled);
  EXPECT_EQ(failure.message, "S cancelled the session: closing time");
  wait_for_entry(failure.message);
  far().stop();
  EXPECT_EQ(count_of(failure.message), 1U);
}

TEST_P(Sessions, TheCreatorCanCancel) {
  near().host("Store", [](Restock::S& c) { c.sleep(1h); });
  far().host<Doubler>("Dealer", &journal, 0);
  const Session session = near().create<Restock>();
  session.wait_started();
  EXPECT_FALSE(session.wait_for(1ms));
  session.cancel("enough");
  EXPECT_CONTAINS(failure_of(session).message, "enough");
}

TEST_P(Sessions, CloseLetsWhatWasSentBeRead) {
  near().host("Source", [](Forever::Source& c) {
    for (int number = 0; number < 1000; ++number) c.Sink.item(number);
    c.close();
  });
  far().host("Sink", [&](Forever::Sink& c) {
    while (true) journal.add(std::to_string(c.receive<Forever::Source::item>().value));
  });
  const Outcome outcome = near().create<Forever>().wait();
  EXPECT_TRUE(outcome.ok() && outcome.closed);
  EXPECT_EQ(journal.entries().size(), 1000U);
}

TEST_P(Sessions, SendsThatRaceACloseAreCountedAndNobodyIsBlamed) {
  near().host("Source", [](Forever::Source& c) {
    while (true) c.Sink.item(0);
  });
  far().host("Sink", [](Forever::Sink& c) {
    c.receive();
    c.close();
  });
  near().create<Forever>().check();
  wait_until([&] { return near().counters().dropped_at_close > 0; }, "a drop to be counted");
  EXPECT_TRUE(violations.entries().empty());
}

TEST_P(Sessions, CloseIsIllegalWhereAnEndCanBeReached) {
  near().host("Store", [](Restock::S& c) { c.close(); });
  far().host<Doubler>("Dealer", &journal, 0);
  EXPECT_EQ(violation_in(near().create<Restock>()).kind, Violation::Kind::wrong_close);
}

TEST_P(Sessions, ShutdownFailsWhatDoesNotFinishAndNamesIt) {
  near_options.drain_timeout = far_options.drain_timeout = 20ms;
  near().host("Store", [](Restock::S& c) { c.sleep(1h); });
  far().host<Doubler>("Dealer", &journal, 0);
  const Session session = near().create<Restock>();
  session.wait_started();
  wait_for_entry("started");
  far().stop();
  EXPECT_EQ(failure_of(session).cause, Cause::shutdown);
  EXPECT_CONTAINS(failure_of(session).message, "D had finished");
}

TEST_P(Sessions, ASessionOutlivesACreatorThatPlaysNoRole) {
  if (!is_spread()) GTEST_SKIP() << "it takes two nodes";
  std::atomic<bool> creator_left = false;
  std::promise<void> finished;
  far().host("Store", [&](Restock::S& c) {
    while (!creator_left) c.sleep(1ms);
    one_order(c);
    finished.set_value();
  });
  far().host<Doubler>("Dealer", &journal, 0);
  near().create<Restock>().wait_started();
  near().stop();
  creator_left = true;
  ASSERT_EQ(finished.get_future().wait_for(Process::kPatience), std::future_status::ready);
  far().stop();
  EXPECT_EQ(journal.entries(), (Lines{"invited as D by near", "started"}));
}

// The thread's record of exceptions must follow each fiber, whether or not Boost sees to it (1.88).
TEST_P(Sessions, RolesThatWaitInsideCatchEachRethrowTheirOwn) {
  std::atomic<int> numbers = 0;
  near().host("Store", [&](Restock::S& c) {
    EXPECT_FALSE(std::current_exception());
    const std::string own = "error " + std::to_string(++numbers);
    try {
      throw std::runtime_error(own);
    } catch (const std::runtime_error& error) {
      while (numbers < 3) c.sleep(1ms);
      c.D.req(21);
      c.receive<Restock::D::put>();
      EXPECT_EQ(error.what(), own);
      throw;
    }
  });
  far().host<Doubler>("Dealer", &journal, 0);
  std::vector<Session> sessions;
  for (int count = 0; count < 3; ++count) sessions.push_back(near().create<Restock>());
  std::string causes;
  for (const Session& session : sessions) causes += failure_of(session).message;
  for (const char* const own : {"error 1", "error 2", "error 3"}) {
    EXPECT_NE(causes.find(own), std::string::npos) << causes;
  }
}

TEST_P(Sessions, EndedSessionsFreeEverythingOnEveryThread) {
  near_options.threads = far_options.threads = 3;
  near().host("Store", one_order);
  far().host<Doubler>("Dealer", &journal, 0);
  std::vector<Session> sessions;
  for (int count = 0; count < 500; ++count) sessions.push_back(near().create<Restock>());
  for (const Session& session : sessions) session.check();
  for (Node* node : {&near(), &far()}) {
    wait_until([&] { return node->counters().sessions + node->counters().actors == 0; },
               "an empty node");
  }
  EXPECT_EQ(near().counters().sessions_completed, 500U);
}

}  // namespace
}  // namespace troupe::test
