// What falls due while an actor's code is waiting, and what must wait for `started`.

#include "node/scripted.hpp"

namespace troupe::test {
namespace {

/// Runs a script in its first turn.
class Opener : public Actor<Opener, Stream::Sink> {
 public:
  using Script = std::function<void(Opener&)>;

  Opener(Journal<std::string>* journal, Script script)
      : journal_(journal), script_(std::move(script)) {}
  void started() override {
    script_(*this);
    journal_->add("started");
  }
  void on(Stream::Sink& /*c*/, const auto& /*message*/) {}
  void failed(Role& /*role*/, const Failure& /*failure*/) override { journal_->add("failed"); }

 private:
  Journal<std::string>* journal_;
  Script script_;
};

class Turns : public ScriptedRace {
 protected:
  void host_source() {
    near().host("Source", [](Stream::Source& c) { c.Sink.end(); });
  }
};
RUN_BOTH_WAYS(Turns);

TEST_P(Turns, AnActionThatIsQueuedWhileAnotherWaitsRunsAfterIt) {
  race_with([](Scripted& self, Race::Slow& c) {
    c.defer_always();
    self.become<Race::Slow>([&self](Race::Slow& /*waiting*/) {
      self.become<Race::Slow>([](Race::Slow& next) { next.Judge.first(); });
      self.blocking([] {});
    });
  }).check();
}

/// Is still in a handler when its next message is overdue.
class Dawdler : public Actor<Dawdler, Ticks::Watcher> {
 public:
  void on(Ticks::Watcher& /*c*/, Ticks::Clock::tick /*m*/) {
    blocking([] { std::this_thread::sleep_for(50ms); });
  }
  void on(Ticks::Watcher& /*c*/, Ticks::Clock::tock /*m*/) {}
};

TEST_P(Turns, AWithinThatRunsOutWhileAHandlerWaitsIsRaisedAfterIt) {
  far().host<Dawdler>("Watcher");
  near().host("Clock", [](Ticks::Clock& c) {
    c.Watcher.tick();
    c.sleep(Duration::max());
  });
  EXPECT_EQ(violation_in(near().create<Ticks>()).kind, Violation::Kind::timeout);
}

/// Tries to act again in the role that has just ended.
class Lingerer : public Actor<Lingerer, Stream::Sink> {
 public:
  explicit Lingerer(Journal<std::string>* journal) : journal_(journal) {}
  void on(Stream::Sink& /*c*/, const auto& /*message*/) {}
  void ended(Role& role) override {
    journal_->add(become<Stream::Sink>(role.session(), [](Stream::Sink&) {}) ? "queued"
                                                                             : "refused");
  }

 private:
  Journal<std::string>* journal_;
};

TEST_P(Turns, BecomeRefusesARoleThatIsInItsLastHook) {
  host_source();
  far().host<Lingerer>("Sink", &journal);
  near().create<Stream>().check();
  EXPECT_EQ(journal.entries(), Lines{"refused"});
}

TEST_P(Turns, StartedComesFirstInASessionThatFailsAtOnce) {
  near().host("Source", [](Stream::Source& c) { c.cancel("never mind"); });
  near().host<Opener>("Sink", &journal, [](Opener& /*self*/) {});
  EXPECT_FALSE(near().create<Stream>().wait().ok());
  EXPECT_EQ(journal.entries(), (Lines{"started", "failed"}));
}

TEST_P(Turns, AFailureNeitherOvertakesStartedNorWaitsForIt) {
  std::promise<void> go;
  host_source();
  near().host<Opener>("Sink", &journal, [gone = go.get_future().share()](Opener& self) {
    self.blocking([&] { gone.wait(); });
  });
  const Session session = near().create<Stream>({{"Sink", near().spawn("Sink")}});
  session.wait_started();
  session.cancel("enough");
  EXPECT_FALSE(session.wait().ok());
  go.set_value();
  wait_until([&] { return journal.entries().size() == 2; }, "both hooks");
  EXPECT_EQ(journal.entries(), (Lines{"started", "failed"}));
}

TEST_P(Turns, StartedMayWaitForASessionThatItsActorPlaysIn) {
  host_source();
  far().host<Opener>("Sink", &journal, [](Opener& self) {
    const Session session = self.create<Stream>({{"Sink", self.self()}});
    session.wait_started();
    self.blocking([] {});
    session.check();
  });
  far().spawn("Sink");
  wait_for_entry("started");
}

/// Leaves its plain messages unread for a while, yet keeps its thread busy.
class Hesitant : public Actor<Hesitant> {
 public:
  explicit Hesitant(Journal<std::string>* journal) : journal_(journal) {}
  void started() override {
    for (const TimePoint until = now() + 2s; now() < until;) {
      send(self(), "later", std::string(sent_++ < 10 ? 1U << 20U : 0, ' '));
      std::this_thread::sleep_for(25ms);
    }
    journal_->add("caught up");
  }
  void receive(const PlainMessage& /*message*/) override {}

 private:
  Journal<std::string>* journal_;
  int sent_ = 0;
};

TEST_P(Turns, AThreadThatIsTooBusyToReadTheBusDoesNotTakeItForAway) {
  if (!is_spread()) GTEST_SKIP() << "it needs a peer";
  far_options.failure_timeout = near_options.failure_timeout = 2s;
  far_options.outage_grace = 600ms;
  near().host("Source", [this](Stream::Source& c) {
    while (journal.entries().empty()) c.sleep(10ms);
    c.Sink.end();
  });
  far().host("Sink", [](Stream::Sink& c) { c.receive(); });
  far().host<Hesitant>("Hesitant", &journal);
  const Session session = far().create<Stream>();
  session.wait_started();
  far().spawn("Hesitant");
  session.check();
}

}  // namespace
}  // namespace troupe::test
