#include <gtest/gtest.h>

#include <filesystem>
#include <set>

#include "simulation/protocols.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

void host_role(Node& node, std::string_view protocol, const std::string& role,
               std::function<void(Role&)> play) {
  node.host_dynamic(role, {{play_named(protocol), role}}, std::move(play));
}

void read_to_the_end(Role& c) {
  while (!c.finished()) c.receive();
}

class PipeReader : public DynamicActor {
 public:
  explicit PipeReader(int& read) : read_(read) {}
  void on(Role& /*role*/, const Message& /*message*/) override { ++read_; }

 private:
  int& read_;
};

void expect_one_at_a_time(TestBed& bed, const int& read) {
  host_role(bed.node(), "Pipe", "Source", [](Role& c) {
    for (int number = 0; number < 3; ++number) c.send("Sink", "item", {number});
    c.send("Sink", "end", {3});
  });
  const Session session = bed.node().create(play_named("Pipe"));
  EXPECT_EQ(read, 0);
  for (int number = 0; number < 3; ++number) {
    EXPECT_EQ(bed.deliver_one().value().text(),
              "Source -> Sink: item(" + std::to_string(number) + ")");
    EXPECT_EQ(read, number + 1);
  }
  EXPECT_EQ(bed.deliver_one().value().session, session.id());
  EXPECT_FALSE(bed.deliver_one());
  EXPECT_TRUE(session.wait().ok());
  EXPECT_EQ(bed.elapsed(), 0s);
}

TEST(TestBed, DeliversOneMessageAtATimeToHandlers) {
  int read = 0;
  TestBed bed;
  bed.node().host_dynamic("Sink", {{play_named("Pipe"), "Sink"}},
                          [&] { return std::make_unique<PipeReader>(read); });
  expect_one_at_a_time(bed, read);
}

TEST(TestBed, DeliversOneMessageAtATimeInDirectStyle) {
  for (const std::uint64_t seed : seeds(10)) {
    int read = 0;
    TestBed bed(seed);
    host_role(bed.node(), "Pipe", "Sink", [&](Role& c) {
      for (; !c.finished(); ++read) c.receive();
    });
    expect_one_at_a_time(bed, read);
  }
}

TEST(TestBed, SeedsReachAnOrderThatOneThreadNeverShows) {
  const Protocol protocol = protocol_in(R"(global protocol P(role A, role B, role C) {
    par { first() from A to C; } and { go() from A to B; second() from B to C; }
  })");
  std::set<std::string> read_first;
  for (const std::uint64_t seed : seeds(40)) {
    TestBed bed(seed);
    bed.node().host_dynamic("A", {{protocol, "A"}}, [](Role& c) {
      c.send("C", "first");
      c.send("B", "go");
    });
    bed.node().host_dynamic("B", {{protocol, "B"}}, [](Role& c) {
      c.receive();
      c.send("C", "second");
    });
    bed.node().host_dynamic("C", {{protocol, "C"}}, [&](Role& c) {
      read_first.insert(c.receive().label);
      c.receive();
    });
    bed.node().create(protocol).check();
  }
  EXPECT_EQ(read_first, (std::set<std::string>{"first", "second"}));
}

TEST(TestBed, ASeedReplaysItsRunAndAnotherSeedDiffers) {
  const auto run_with = [](std::uint64_t seed) {
    TestBed bed(seed);
    NodeOptions options;
    options.threads = 3;
    StandIns(play_named("Rounds")).host(bed.node(options));
    Texts run;
    for (int count = 0; count < 5; ++count) {
      const Session session =
          bed.node().create(play_named("Rounds"), cast_of_size(play_named("Rounds"), 6));
      session.check();
      run.push_back(session.id().to_string());
    }
    return std::pair(run, bed.transcript());
  };
  EXPECT_EQ(run_with(7), run_with(7));
  EXPECT_NE(run_with(7).second, run_with(8).second);
}

TEST(TestBed, TheVariableChoosesOneSeed) {
  if (std::getenv("TROUPE_SEED") != nullptr) GTEST_SKIP() << "a seed is being replayed";
  EXPECT_EQ(seeds(3), (std::vector<std::uint64_t>{1, 2, 3}));
  setenv("TROUPE_SEED", " 41\n", 1);
  EXPECT_EQ(seeds(3), std::vector<std::uint64_t>{41});
  setenv("TROUPE_SEED", "41x", 1);
  EXPECT_THROW(seeds(3), Error);
  unsetenv("TROUPE_SEED");
}

TEST(TestBed, TheClockMovesOnlyByHandAndATimeoutFallsAtItsTime) {
  TestBed bed;
  host_role(bed.node(), "Shop", "Buyer", [](Role& c) {
    c.send("Seller", "ask", {"tea"});
    c.receive();
  });
  host_role(bed.node(), "Shop", "Seller", [](Role& c) { c.sleep(1h); });
  const Session session = bed.node().create(play_named("Shop"));
  bed.run();
  EXPECT_EQ(bed.elapsed(), 0s);
  bed.advance(2s - 1ns);
  EXPECT_FALSE(session.wait_for(0ms));
  bed.advance(1ns);
  EXPECT_EQ(session.wait_for(0ms).value().failure.value().role, "Seller");
  ASSERT_FALSE(bed.violations().empty());
  EXPECT_EQ(bed.violations()[0].kind, Violation::Kind::timeout);
}

TEST(TestBed, AWaitJumpsToTheNextTimer) {
  for (const bool on_the_bus : {false, true}) {
    TestBed bed;
    host_role(on_the_bus ? bed.add_node("near") : bed.node(), "Pipe", "Source", [](Role& c) {
      c.sleep(20min);
      c.send("Sink", "end", {0});
    });
    Node& far = on_the_bus ? bed.add_node("far") : bed.node();
    host_role(far, "Pipe", "Sink", read_to_the_end);
    far.create(play_named("Pipe")).check();
    EXPECT_EQ(bed.history().back().at, 20min);
  }
}

TEST(TestBed, AWaitThatCannotEndSaysWhoWaitsForWhat) {
  struct Forgetful : DynamicActor {
    void start(Role& c) override { c.defer(); }
    void on(Role& /*role*/, const Message& /*message*/) override {}
  };
  for (const bool on_the_bus : {false, true}) {
    TestBed bed;
    Node& near = on_the_bus ? bed.add_node("near") : bed.node();
    near.host_dynamic("Right", {{play_named("Vote"), "Right"}},
                      [] { return std::make_unique<Forgetful>(); });
    StandIns(play_named("Vote")).host(on_the_bus ? bed.add_node("far") : near, {"Left", "Clerk"});
    try {
      near.create(play_named("Vote")).wait();
      ADD_FAILURE() << "the session ended";
    } catch (const Error& error) {
      EXPECT_CONTAINS(error.what(), "Plays.scr:18: Right of Vote owes Clerk!nay(int)");
      EXPECT_CONTAINS(error.what(), "Clerk of Vote waits for Right?nay(int)");
    }
  }
}

TEST(TestBed, ItOpensNoSocketAndStartsNoThread) {
  const auto census = [] {
    int count = 0;
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task"))
      count += thread.exists() ? 1 : 0;
    for (const auto& file : std::filesystem::directory_iterator("/proc/self/fd"))
      count += file.is_socket() ? 1 : 0;
    return count;
  };
  const int before = census();
  TestBed bed;
  StandIns stand_ins(play_named("Pipe"));
  stand_ins.host(bed.add_node("near"), {"Source"}, "Source");
  stand_ins.host(bed.add_node("far"), {"Sink"}, "Sink");
  bed.add_node("creator").create(play_named("Pipe")).check();
  EXPECT_LE(census(), before);
}

TEST(TestBed, ASessionsHandleOutlivesItsTestBed) {
  std::optional<Session> session;
  {
    TestBed bed;
    StandIns(play_named("Circle"), {.steps = UINT64_MAX}).host(bed.node());
    session = bed.node().create(play_named("Circle"), cast_of_size(play_named("Circle"), 3));
    for (int count = 0; count < 10'050; ++count) ASSERT_TRUE(bed.deliver_one());
    EXPECT_EQ(bed.history().size(), 10'000U);
  }
  EXPECT_EQ(session->wait().failure.value().cause, Failure::Cause::shutdown);
}

TEST(TestBed, MisuseIsRefused) {
  TestBed bed;
  host_role(bed.node(), "Pipe", "Source", [&](Role&) { bed.run(); });
  EXPECT_CONTAINS(bed.node().create(play_named("Pipe")).wait().failure.value().message,
                  "no node hosts a type that plays it; host one");
  host_role(bed.node(), "Pipe", "Sink", read_to_the_end);
  EXPECT_CONTAINS(bed.node().create(play_named("Pipe")).wait().failure.value().message,
                  "an actor cannot run its own test bed");
  EXPECT_THROW(bed.node({}), Error);
  EXPECT_THROW(bed.set_faults({.loss = 10}), Error);
  bed.add_node("twin");
  EXPECT_THROW(bed.add_node("twin"), Error);
}

}  // namespace
}  // namespace troupe::test
