// Starting, cancelling and stopping, whatever is running or queued.

#include <condition_variable>
#include <csignal>

#include "node/scripted.hpp"

namespace troupe::test {
namespace {

void wait_for_stop(const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait(lock, stop, [] { return false; });
}

class Stopping : public ScriptedRace {
 protected:
  Stopping() { near_options.drain_timeout = far_options.drain_timeout = 0ms; }

  /// Work that heeds no stop. It may outlive the test, so it shares what it waits on.
  [[nodiscard]] auto stubborn_work() const {
    return [begun = begun_, released = released_] {
      ++*begun;
      released.wait();
    };
  }
  void wait_for_work(int count) const {
    wait_until([&] { return *begun_ == count; }, "the work to begin");
  }
  [[nodiscard]] int works_begun() const { return *begun_; }

  std::promise<void> release;

 private:
  const std::shared_ptr<std::atomic<int>> begun_ = std::make_shared<std::atomic<int>>();
  const std::shared_future<void> released_ = release.get_future();
};
RUN_BOTH_WAYS(Stopping);

TEST_P(Stopping, BlockingWorkIsAskedToStopWithItsSession) {
  const Session session = race_with([&](Scripted& self, Race::Slow& /*c*/) {
    self.blocking([&](const std::stop_token& stop) {
      journal.add("begun");
      wait_for_stop(stop);
      journal.add("stopped");
    });
  });
  wait_for_entry("begun");
  session.cancel("enough");
  EXPECT_EQ(session.wait().failure.value().cause, Failure::Cause::cancelled);
  wait_for_entry("stopped");
}

TEST_P(Stopping, AnOutcomeWaitsForNoWorkAndWorkThatHasNotBegunIsDropped) {
  constexpr int kPoolThreads = 32;
  std::atomic<int> asked = 0;
  std::vector<Session> sessions = {race_with([&](Scripted& self, Race::Slow& /*c*/) {
    ++asked;
    self.blocking(stubborn_work());
  })};
  while (sessions.size() < kPoolThreads + 10) sessions.push_back(near().create<Race>());
  wait_until([&] { return asked == kPoolThreads + 10; }, "every role to ask");
  wait_for_work(kPoolThreads);
  for (const Session& session : sessions) session.cancel("enough");
  for (const Session& session : sessions) EXPECT_FALSE(session.wait().ok());
  EXPECT_EQ(near().counters().sessions, 0U);
  release.set_value();
  wait_until([&] { return near().counters().actors == 0; }, "the actors to go");
  EXPECT_EQ(works_begun(), kPoolThreads);
}

TEST_P(Stopping, ANodeAsksBlockingWorkToStop) {
  const Session session = race_with([&](Scripted& self, Race::Slow& c) {
    c.Judge.first();
    self.after(0ms, [&] {
      self.blocking([&](const std::stop_token& stop) {
        journal.add("begun");
        wait_for_stop(stop);
        journal.add("stopped");
      });
    });
  });
  wait_for_entry("begun");
  near().stop();
  wait_for_entry("stopped");
}

/// Always has more to do.
class Restless : public Actor<Restless> {
 public:
  void receive(const PlainMessage& message) override {
    if (message.label == "tick") return tick();
    send(self(), "again");
  }

 private:
  void tick() {
    after(0ms, [this] { tick(); });
  }
};

TEST_P(Stopping, ActorsThatFeedThemselvesHoldUpNeitherSessionsNorTheStop) {
  near().host<Restless>("Restless");
  near().send(near().spawn("Restless"), "again");
  near().send(near().spawn("Restless"), "tick");
  race_with([](Scripted&, Race::Slow& c) { c.Judge.first(); }).check();
  near().stop();
  EXPECT_EQ(near().counters().actors, 0U);
}

void work_slowly(Journal<std::string>* journal) {
  journal->add("slow work");
  std::this_thread::sleep_for(30ms);
}

class Laggard : public Actor<Laggard> {
 public:
  explicit Laggard(Journal<std::string>* journal) : journal_(journal) {}
  void started() override { work_slowly(journal_); }

 private:
  Journal<std::string>* journal_;
};

/// A thread with half a minute of work queued.
class Backlog : public Stopping {
 protected:
  static constexpr std::size_t kTasks = 1000;

  Session queue_up(std::function<void(Scripted&)> add_task) {
    Session session = race_with([add_task = std::move(add_task)](Scripted& self, Race::Slow& c) {
      c.defer();
      for (std::size_t count = 0; count < kTasks; ++count) add_task(self);
    });
    wait_for_entry("slow work");
    return session;
  }
};
RUN_BOTH_WAYS(Backlog);

TEST_P(Backlog, TimersThatAreStillQueuedAtTheEndAreDropped) {
  queue_up([&](Scripted& self) { self.after(0ms, [&] { work_slowly(&journal); }); });
  near().stop();
  EXPECT_LT(journal.entries().size(), kTasks);
}

TEST_P(Backlog, ACancelledSessionDoesNotWaitForIt) {
  const Session session =
      queue_up([&](Scripted& self) { self.after(0ms, [&] { work_slowly(&journal); }); });
  session.cancel("enough");
  EXPECT_EQ(session.wait().failure.value().cause, Failure::Cause::cancelled);
  EXPECT_LT(journal.entries().size(), kTasks);
}

TEST_P(Backlog, ActorsThatHaveNotStartedByTheEndNeverDo) {
  near().host<Laggard>("Laggard", &journal);
  queue_up([](Scripted& self) { self.spawn("Laggard"); });
  near().stop();
  EXPECT_LT(journal.entries().size(), kTasks);
}

// What a node leaves behind is never freed, so these run in a process of their own.
TEST_P(Stopping, ANodeStopsWithoutCodeThatNeverReturns) {
  if (is_spread()) GTEST_SKIP() << "one node shows it";
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto stop_during = [&](const Scripted::Script& script) {
    log::set_level(log::Level::warn);
    race_with(script);
    wait_for_work(1);
    stop_nodes();
    log::flush();
    std::_Exit(0);
  };
  EXPECT_EXIT(stop_during([&](Scripted& self, Race::Slow&) { self.blocking(stubborn_work()); }),
              testing::ExitedWithCode(0), "stops without the blocking work of a Slow");
  EXPECT_EXIT(stop_during([&](Scripted&, Race::Slow&) { stubborn_work()(); }),
              testing::ExitedWithCode(0), "stops without thread 0");
}

/// Runs the work in its constructor, which is in no task.
class SlowToMake : public Actor<SlowToMake, Forever::Source> {
 public:
  explicit SlowToMake(const std::function<void()>& work) { work(); }
  void play(Forever::Source& /*c*/) {}
};

/// Takes every exception for a reason to try again.
void persist(Forever::Sink& c) {
  while (true) error_of([&] { c.receive(); });
}

TEST_P(Stopping, ASignalEndsEveryWaitWhateverHoldsTheThreads) {
  if (is_spread()) GTEST_SKIP() << "one node shows it";
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto stop_four_threads = [&] {
    near_options.threads = 4;
    near().stop_on_signal();
    near().host<SlowToMake>("Constructor", stubborn_work());
    near().host("Handler", [&](Forever::Source& /*c*/) { stubborn_work()(); });
    near().host("Idler", [](Forever::Source& c) { c.sleep(Duration::max()); });
    near().host("Sink", persist);
    std::vector<Session> sessions;
    for (const char* type : {"Idler", "Constructor", "Handler"}) {
      sessions.push_back(near().create<Forever>({{"Source", type}}));
    }
    auto value = near().play<Forever::Sink>(
        {{"Source", "Idler"}}, [work = stubborn_work()](Forever::Sink& /*c*/) { work(); });
    sessions[0].wait_started();
    wait_for_work(3);
    sessions[2].then([&](const Outcome& /*outcome*/) {
      near().stop();
      journal.add("called back");
    });
    std::raise(SIGTERM);
    wait_for_entry("called back");
    for (const Session& session : sessions) {
      std::cerr << name_of(session.wait().failure.value().cause) << ' ';
    }
    near().stop();
    std::cerr << error_of([&] { near().spawn("Idler"); }) << "; " << error_of([&] { value.get(); });
    std::_Exit(0);
  };
  EXPECT_EXIT(stop_four_threads(), testing::ExitedWithCode(0),
              "shutdown shutdown shutdown the node has stopped; .*an actor held");
}

/// Waits in `started`, while all that could overtake it arrives.
class SlowStarter : public Actor<SlowStarter, Stream::Sink> {
 public:
  SlowStarter(Journal<std::string>* journal, std::shared_future<void> go)
      : journal_(journal), go_(std::move(go)) {}
  void started() override {
    after(0ms, [this] { journal_->add("timer"); });
    blocking([this] { go_.wait(); });
    journal_->add("started");
  }
  void start(Stream::Sink& /*c*/) { journal_->add("role"); }
  void on(Stream::Sink& /*c*/, const auto& /*message*/) {}
  void receive(const PlainMessage& /*message*/) override { journal_->add("plain"); }

 private:
  Journal<std::string>* journal_;
  std::shared_future<void> go_;
};

TEST_P(Stopping, NothingOvertakesStarted) {
  std::promise<void> go;
  far().host<SlowStarter>("Sink", &journal, go.get_future().share());
  near().host("Source", [](Stream::Source& c) { c.Sink.end(); });
  const ActorRef sink = far().spawn("Sink");
  far().send(sink, "early");
  const Session session = near().create<Stream>({{"Sink", sink}});
  wait_until([&] { return far().counters().roles_started == (is_spread() ? 1 : 2); }, "the role");
  go.set_value();
  session.check();
  wait_until([&] { return journal.entries().size() == 4; }, "every turn");
  EXPECT_EQ(journal.entries()[0], "started");
}

}  // namespace
}  // namespace troupe::test
