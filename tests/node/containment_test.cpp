// A mistake in a user's code or data ends at most its own session.

#include <fcntl.h>
#include <unistd.h>

#include <csignal>

#include "node/scripted.hpp"

namespace troupe::test {

char touch_far_end_of_large_frame();

namespace {

/// Throws from the hook that is named, the first time that it runs.
class Clumsy : public Actor<Clumsy, Stream::Sink> {
 public:
  explicit Clumsy(std::shared_ptr<std::string> hook) : hook_(std::move(hook)) {
    pass("constructor");
  }
  bool join(const Invitation& /*invitation*/) override { return pass("join"), true; }
  void started() override { pass("started"); }
  void start(Stream::Sink& /*c*/) { pass("start"); }
  void on(Stream::Sink& /*c*/, const Stream::Source::item& /*m*/) { pass("on"); }
  void on(Stream::Sink& /*c*/, Stream::Source::end /*m*/) {}
  void ended(Role& /*role*/) override { pass("ended"); }
  void failed(Role& /*role*/, const Failure& /*failure*/) override { throw 1; }
  void stopping() override { throw 2; }
  void receive(const PlainMessage& /*message*/) override { throw 3; }

 private:
  void pass(std::string_view hook) const {
    if (*hook_ != hook) return;
    hook_->clear();
    throw std::runtime_error("a slip");
  }

  std::shared_ptr<std::string> hook_;
};

class Containment : public ScriptedRace {
 protected:
  void SetUp() override { GTEST_FLAG_SET(death_test_style, "threadsafe"); }

  void host_source() {
    near().host("Source", [](Stream::Source& c) {
      c.Sink.item(0, "");
      c.Sink.end();
    });
  }
};
RUN_BOTH_WAYS(Containment);

TEST_P(Containment, EveryHookMayThrow) {
  const auto hook = std::make_shared<std::string>();
  host_source();
  far().host<Clumsy>("Clumsy", hook);
  const std::map<std::string, bool> fails = {{"constructor", false}, {"join", false},
                                             {"started", true},      {"start", true},
                                             {"on", true},           {"ended", false}};
  for (const auto& [name, fails_session] : fails) {
    SCOPED_TRACE(name);
    *hook = name;
    const Outcome outcome = near().create<Stream>().wait();
    EXPECT_EQ(outcome.failure && contains(outcome.failure->message, "a slip"), fails_session);
    wait_until([&] { return far().counters().actors == 0; }, "the actor to go");
    EXPECT_EQ(*hook, "");
    near().create<Stream>().check();
    wait_until([&] { return far().counters().actors == 0; }, "the actor to go");
  }
  far().send(far().spawn("Clumsy"), "anything");
  near().create<Stream>().check();
}

TEST_P(Containment, ATypeWhoseOneActorCouldNotBeMadeMayBeHostedAgain) {
  const auto hook = std::make_shared<std::string>("constructor");
  host_source();
  EXPECT_THROW(far().host_one_per_node<Clumsy>("Clumsy", hook), std::runtime_error);
  far().host_one_per_node<Clumsy>("Clumsy", hook);
  near().create<Stream>().check();
}

TEST_P(Containment, TheCallbacksOfANodeAndOfASessionMayThrow) {
  near_options.on_violation = [](const Violation& /*violation*/) { throw 1; };
  const Session wrong = race_with([](Scripted&, Race::Slow& c) { c.send("Judge", "third"); });
  wrong.then([](const Outcome& /*outcome*/) { throw 2; });
  EXPECT_EQ(violation_in(wrong).kind, Violation::Kind::wrong_label);
  wrong.then([](const Outcome& /*outcome*/) { throw 3; });
  EXPECT_EQ(violation_in(near().create<Race>()).kind, Violation::Kind::wrong_label);
}

TEST_P(Containment, AnAddressThatCannotBeOneIsRefusedToWhoeverGaveIt) {
  host_source();
  far().host<Clumsy>("Clumsy", std::make_shared<std::string>());
  const ActorRef sink = far().spawn("Clumsy");
  for (const std::string& address :
       {sink.address + "\n", std::string("\xff:1"), std::string(5000, 'a') + ":1"}) {
    const ActorRef mistyped{address, sink.id, sink.type};
    EXPECT_CONTAINS(error_of([&] { near().send(mistyped, "hello"); }), "address");
    EXPECT_CONTAINS(error_of([&] {
                      near().create<Stream>({{"Sink", mistyped}}).check();
                    }),
                    "address");
  }
  near().create<Stream>({{"Sink", sink}}).check();
}

TEST_P(Containment, ARoleThatIsKeptPastItsCallThrows) {
  const Session session = race_with([](Scripted& self, Race::Slow& c) {
    c.defer();
    self.after(0ms, [&c] { c.Judge.first(); });
  });
  EXPECT_CONTAINS(violation_in(session).what, "after the call that it was passed to");
}

TEST_P(Containment, ARoleThatIsKeptPastItsEndThrows) {
  race_with([&](Scripted& self, Race::Slow& c) {
    c.Judge.first();
    self.after(1ms, [&] { journal.add(error_of([&] { c.Judge.first(); })); });
  }).check();
  wait_until([&] { return !journal.entries().empty(); }, "the timer");
  EXPECT_NE(journal.entries()[0], "");
  EXPECT_EQ(violations.entries().size(), 0U);
}

TEST_P(Containment, ACopyOfAPeerThatIsKeptPastItsRolesEndThrows) {
  race_with([&](Scripted& self, Race::Slow& c) {
    c.Judge.first();
    self.after(1ms, [&, judge = c.Judge] { journal.add(error_of([&] { judge.first(); })); });
  }).check();
  wait_until([&] { return !journal.entries().empty(); }, "the timer");
  EXPECT_CONTAINS(journal.entries()[0], "after its end");
}

/// Plays by name, and turns to the generated type only to send.
class Convert : public DynamicActor {
 public:
  explicit Convert(Journal<std::string>* journal) : journal_(journal) {}
  void start(Role& c) override {
    c.defer();
    become<Stream::Source>([this](Stream::Source& typed) {
      typed.defer();
      become<Stream::Source>([sink = typed.Sink](Stream::Source& /*again*/) { sink.end(); });
      after(Duration::max(), [] {});
      kept_ = [sink = typed.Sink] { sink.end(); };
    });
  }
  void on(Role& /*c*/, const Message& /*message*/) override {}
  void receive(const PlainMessage& /*message*/) override { journal_->add(error_of(kept_)); }

 private:
  Journal<std::string>* journal_;
  std::function<void()> kept_;
};

TEST_P(Containment, ACopyOfAPeerOutlastsTheObjectThatBecomeMadeForIt) {
  near().host_dynamic("Convert", {{Stream::protocol(), "Source"}},
                      [&] { return std::make_unique<Convert>(&journal); });
  far().host("Sink", [](Stream::Sink& c) { c.receive(); });
  const Session session = near().create<Stream>();
  session.check();
  near().send(session.actor("Source"), "try again");
  wait_until([&] { return !journal.entries().empty(); }, "the attempt");
  EXPECT_CONTAINS(journal.entries()[0], "after its end");
}

/// Keeps its first role in a callback, which runs while its second is waiting.
class Hoarder : public Actor<Hoarder, Stream::Source> {
 public:
  explicit Hoarder(Journal<std::string>* journal) : journal_(journal) {}
  void play(Stream::Source& c) {
    if (!awaited_) {
      awaited_ = create<Stream>({Player("Source", "Idler")});
      awaited_->then([this, &c](const Outcome& /*outcome*/) {
        journal_->add(error_of([&] { c.Sink.item(1, "for the first session"); }));
      });
    } else {
      awaited_->cancel("now");
      while (journal_->entries().empty()) c.sleep(1ms);
    }
    c.Sink.end();
  }

 private:
  Journal<std::string>* journal_;
  std::optional<Session> awaited_;
};

TEST_P(Containment, ARoleThatACallbackKeepsDoesNotBecomeAnotherSessions) {
  near().host_one_per_node<Hoarder>("Hoarder", &journal);
  near().host("Idler", [](Stream::Source& c) { c.sleep(Duration::max()); });
  far().host("Sink", [](Stream::Sink& c) {
    while (!c.finished()) c.receive();
  });
  near().create<Stream>({{"Source", "Hoarder"}}).check();
  near().create<Stream>({{"Source", "Hoarder"}}).check();
  EXPECT_CONTAINS(journal.entries().at(0), "after its end");
}

/// Tidies up in its destructor, and says goodbye to whoever dismissed it.
class Leaver : public Actor<Leaver> {
 public:
  explicit Leaver(Journal<std::string>* journal) : journal_(journal) {}
  ~Leaver() override {
    cancel_timer(timer_);
    after(0ms, [journal = journal_] { journal->add("a timer"); });
    keep_alive();
    quit();
    journal_->add(error_of([&] { spawn("Leaver"); }));
    send(host_, "goodbye", self().type, now() > TimePoint());
  }
  void receive(const PlainMessage& message) override {
    host_ = message.sender;
    timer_ = after(1h, [] {});
    quit();
  }

 private:
  Journal<std::string>* journal_;
  ActorRef host_;
  TimerId timer_;
};

class Dismisser : public Actor<Dismisser> {
 public:
  Dismisser(Journal<std::string>* journal, ActorRef guest)
      : journal_(journal), guest_(std::move(guest)) {}
  void started() override { send(guest_, "go"); }
  void receive(const PlainMessage& message) override {
    journal_->add(message.label + " from " + std::get<0>(message.as<std::string, bool>()));
  }

 private:
  Journal<std::string>* journal_;
  ActorRef guest_;
};

TEST_P(Containment, ADestructorMayTidyUpAndSend) {
  far().host<Leaver>("Leaver", &journal);
  near().host<Dismisser>("Dismisser", &journal, far().spawn("Leaver"));
  near().spawn("Dismisser");
  wait_for_entry("goodbye from Leaver");
  EXPECT_EQ(far().counters().actors, is_spread() ? 0U : 1U);
  EXPECT_EQ(journal.entries(), (Lines{"an actor's destructor cannot create, spawn, become or wait",
                                      "goodbye from Leaver"}));
}

TEST_P(Containment, ARoleAndItsActorRefuseOtherThreads) {
  race_with([](Scripted& self, Race::Slow& c) {
    const auto misuse = [&] {
      EXPECT_CONTAINS(error_of([&] { c.Judge.first(); }), "off its actor's thread");
      EXPECT_CONTAINS(error_of([&] { c.sleep(1ms); }), "off its actor's thread");
      EXPECT_CONTAINS(error_of([&] { self.after(1ms, [] {}); }), "off its own thread");
    };
    self.blocking(misuse);
    std::thread(misuse).join();
    c.Judge.first();
  }).check();
}

TEST_P(Containment, ALabelThatIsNotUtf8IsRefused) {
  far().host<Clumsy>("Clumsy", std::make_shared<std::string>());
  EXPECT_CONTAINS(error_of([&] { near().send(far().spawn("Clumsy"), "caf\xe9"); }), "UTF-8");
}

std::int64_t descend(std::int64_t depth) {
  volatile char frame[512] = {1};
  return depth == 0 ? 0 : descend(depth - 1) + frame[0];
}

TEST_P(Containment, AStackOverflowNamesTheSetting) {
  EXPECT_EXIT(race_with([](Scripted&, Race::Slow&) { descend(1'000'000); }).wait(),
              testing::ExitedWithCode(1),
              "type Slow overflowed its stack of 256 KiB; raise --stack-kib");
}

TEST_P(Containment, AStackOverflowEndsANodeWhoseLogIsFullOrClosed) {
  if (is_spread()) GTEST_SKIP() << "one node shows it";
  const auto overflow = [&](bool is_closed) {
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe2(ends.data(), O_NONBLOCK), 0);
    while (write(ends[1], "full", 4) > 0) {
    }
    fcntl(ends[1], F_SETFL, 0);
    dup2(ends[1], STDERR_FILENO);
    if (is_closed) close(ends[0]);
    std::signal(SIGPIPE, SIG_DFL);
    race_with([](Scripted&, Race::Slow&) { descend(1'000'000); }).wait();
  };
  EXPECT_EXIT(overflow(false), testing::ExitedWithCode(1), "");
  EXPECT_EXIT(overflow(true), testing::ExitedWithCode(1), "");
}

TEST_P(Containment, AFrameLargerThanTheStackHitsTheGuardWithoutProbes) {
  EXPECT_EXIT(race_with([](Scripted&, Race::Slow&) { touch_far_end_of_large_frame(); }).wait(),
              testing::ExitedWithCode(1), "type Slow overflowed its stack");
}

TEST_P(Containment, AnActorThatCallsExitEndsItsNode) {
  EXPECT_EXIT(race_with([](Scripted&, Race::Slow&) { std::exit(0); }).wait(),
              testing::ExitedWithCode(1), "cannot finish on a thread that runs actors");
}

class BreakingClock final : public Clock {
 public:
  [[nodiscard]] TimePoint now() const override {
    if (is_broken) throw std::runtime_error("the clock broke");
    return system_clock().now();
  }

  std::atomic<bool> is_broken = false;
};

TEST_P(Containment, AWorkerThatDiesEndsItsNode) {
  BreakingClock clock;
  near_options.clock = &clock;
  const auto break_worker = [&] {
    Node& node = near();
    clock.is_broken = true;
    while (true) static_cast<void>(node.counters());
  };
  EXPECT_EXIT(break_worker(), testing::ExitedWithCode(1), "near cannot go on: the clock broke");
}

}  // namespace
}  // namespace troupe::test
