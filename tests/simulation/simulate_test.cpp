#include <fcntl.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <sys/stat.h>

#include <future>

#include "simulation/protocols.hpp"
#include "simulation/raw_peer.hpp"
#include "support/broker.hpp"

namespace troupe::test {
namespace {

Texts simulate(const std::string& protocol, const Texts& flags) {
  Texts command = {program("troupe"), "simulate", plays_path(), protocol};
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

void expect_result(const Finished& finished, int code, const std::string& last_line) {
  EXPECT_EQ(finished.last_line(), last_line) << finished.err;
  EXPECT_EQ(finished.code, code);
}

TEST(Simulate, PlaysEveryRoleQuietly) {
  const Finished finished = run(simulate("Surgery", {"--sessions", "50"}));
  EXPECT_EQ(finished.out, "50 sessions, 0 violations, 0 failed\n");
  EXPECT_EQ(finished.err, "");
  EXPECT_EQ(finished.code, 0);
  expect_result(run(simulate("Circle", {"-D", "N=5"})), 0, "20 sessions, 0 violations, 0 failed");
}

TEST(Simulate, WithNoStepsTakesTheShortestWayAndListsTheRest) {
  const Finished finished =
      run(simulate("Shop", {"--sessions", "1", "--steps", "0", "--transcript"}));
  EXPECT_TRUE(finished.out.starts_with("Buyer -> Seller: leave()\n")) << finished.out;
  EXPECT_CONTAINS(finished.out, "Plays.scr:4: Buyer of Shop never took Seller!ask(str)\n");
  expect_result(finished, 0, "1 sessions, 0 violations, 0 failed");
}

TEST(Simulate, ASeedGivesTheSameRun) {
  const auto transcript = [](const char* seed) {
    return run(simulate("Triangle", {"--seed", seed, "--transcript"})).out;
  };
  EXPECT_EQ(transcript("5"), transcript("5"));
  EXPECT_NE(transcript("5"), transcript("6"));
}

TEST(Simulate, CountsAnInjectedMoveOnce) {
  const Finished finished = run(simulate("Shop", {"--sessions", "10", "--inject", "Seller"}));
  expect_result(finished, 1, "10 sessions, 10 violations, 10 failed");
  EXPECT_CONTAINS(finished.err, "Seller sent");
}

TEST(Simulate, RunsOverABroker) {
  const Broker broker;
  expect_result(run(simulate("Hire", {"--bus", broker.url()})), 0,
                "20 sessions, 0 violations, 0 failed");
}

TEST(Simulate, FindsTheOtherRolesOnTheBusAndCountsTheirViolations) {
  const Broker broker;
  const Texts buyer =
      simulate("Shop", {"--bus", broker.url(), "--role", "Buyer", "--sessions", "5"});
  for (const bool is_faulty : {false, true}) {
    Texts flags = {"--bus", broker.url(), "--role", "Seller", "--serve"};
    if (is_faulty) flags.insert(flags.end(), {"--inject", "Seller"});
    Process seller(simulate("Shop", flags));
    seller.wait_for("ready");
    expect_result(
        run(buyer), is_faulty ? 1 : 0,
        is_faulty ? "5 sessions, 5 violations, 5 failed" : "5 sessions, 0 violations, 0 failed");
    EXPECT_EQ(seller.stop().code, is_faulty ? 1 : 0);
  }
}

TEST(Simulate, GivesUpOnAnActorThatNeverAnswers) {
  const Broker broker;
  NodeOptions options;
  options.bus.url = broker.url();
  Node node(options);
  node.host_dynamic("Sleeper", {{play_named("Pipe"), "Source"}}, [](Role& c) { c.sleep(1h); });
  const Finished finished = run(simulate(
      "Pipe", {"--bus", broker.url(), "--role", "Sink", "--sessions", "1", "--timeout", "200ms"}));
  expect_result(finished, 1, "1 sessions, 0 violations, 1 failed");
  EXPECT_CONTAINS(finished.err, "it had not ended after 200ms");
}

TEST(Simulate, ASignalCancelsASessionThatWaitsOnABus) {
  const Broker broker;
  NodeOptions options;
  options.bus.url = broker.url();
  Node node(options);
  std::promise<void> began;
  node.host_dynamic("Sleeper", {{play_named("Pipe"), "Source"}}, [&](Role& c) {
    began.set_value();
    c.sleep(1h);
  });
  Process simulation(simulate("Pipe", {"--bus", broker.url(), "--role", "Sink", "--sessions", "1",
                                       "--timeout", "60min", "--drain-timeout", "60min"}));
  ASSERT_EQ(began.get_future().wait_for(Process::kPatience), std::future_status::ready);
  const Finished finished = simulation.stop();
  expect_result(finished, 1, "1 sessions, 0 violations, 1 failed");
  EXPECT_CONTAINS(finished.err, "it was interrupted");
}

TEST(Simulate, ASignalEndsARunThatHasNoEnd) {
  Process simulation(simulate("Shop", {"--sessions", "1000000000", "--transcript"}));
  simulation.wait_for("Buyer -> Seller");
  EXPECT_CONTAINS(simulation.stop().last_line(), " sessions, 0 violations");
}

TEST(Simulate, ASignalEndsARunWhoseOutputNobodyReads) {
  const TemporaryFolder folder;
  const std::string pipe = folder.path() + "/pipe";
  ASSERT_EQ(mkfifo(pipe.c_str(), 0600), 0);
  const int both_ends = open(pipe.c_str(), O_RDWR | O_CLOEXEC);
  Texts command = simulate("Shop", {"--sessions", "1000000000", "--transcript"});
  command.insert(command.begin(), {"/bin/sh", "-c", R"(exec "$@" >"$0")", pipe});
  Process simulation(command);
  pollfd room{both_ends, POLLOUT, 0};
  wait_until([&] { return poll(&room, 1, 0) == 0; }, "the pipe to fill");
  const Finished finished = simulation.stop();
  close(both_ends);
  EXPECT_EQ(finished.code, 1);
  EXPECT_CONTAINS(finished.err, "was cut short");
}

TEST(Simulate, ExplainsWhatItCannotRun) {
  const auto expect_refusal = [](const Texts& command, int code, const char* cause) {
    const Finished finished = run(command);
    EXPECT_EQ(finished.code, code);
    EXPECT_CONTAINS(finished.err, cause);
  };
  expect_refusal(simulate("Shop", {"--role", "Byer"}), 1, "did you mean Buyer?");
  expect_refusal(simulate("Shop", {"--role", "Buyer"}), 1, "nobody plays Seller");
  expect_refusal(simulate("Circle", {}), 2, "-D N=");
  expect_refusal(simulate("Shop", {"--serve"}), 2, "--serve needs a --bus");
  const TemporaryFolder folder;
  expect_refusal(
      {program("troupe"), "simulate",
       folder.write("Pass.scr",
                    "module Pass; global protocol P(role A, role B) { m(Q@C) from A to B; }"
                    "global protocol Q(role C, role D) { n() from C to D; }"),
       "P"},
      1, "not supported");
}

TEST(LiveNode, UnderAMemoryCapOutlastsBadFramesFromABroker) {
  const Broker broker;
  // AddressSanitizer reserves more address space than any useful cap.
  const bool can_cap = std::getenv("ASAN_OPTIONS") == nullptr;
  Texts command = simulate("Pipe", {"--bus", broker.url(), "--role", "Sink", "--serve"});
  if (can_cap)
    command.insert(command.begin(), {"/bin/sh", "-c", "ulimit -v 1000000 && exec \"$@\"", "sh"});
  Process sink(command, {"MALLOC_ARENA_MAX=1"});
  sink.wait_for("ready");

  std::atomic<bool> may_end = false;
  NodeOptions options;
  options.bus.url = broker.url();
  Node node(options);
  node.host_dynamic("Source", {{play_named("Pipe"), "Source"}}, [&](Role& c) {
    for (; !may_end; c.sleep(5ms)) c.send("Sink", "item", {1});
    c.send("Sink", "end", {1});
  });
  Cast cast;
  cast.deadline = 2min;
  const Session session = node.create(play_named("Pipe"), cast);

  RawPeer peer(connect(options.bus), session.actor("Sink").address);
  auto next_data = [epoch = std::uint64_t{0}](const std::string& records) mutable {
    return detail::link_frame({detail::FrameKind::data, ++epoch, 0, 1, 0}) + records;
  };
  const std::string failure = "\x93\x07" + encode(SessionId{1, 1});
  const std::size_t items = 16'000'000;
  std::string wide = failure;
  Writer(wide).list(items);
  const Texts records = {"\x96", "\xdd\xff\xff\xff\xff", failure + "\xdf\x7f\xff\xff\xff",
                         failure + std::string(items, '\x91'), wide + std::string(items, '\xc0')};
  for (const std::string& each : records) peer.send_frame(next_data(each));
  for (const char* const frame : {"", "\x01", "\x02\x01\x01\x01\x01\x01"}) peer.send_frame(frame);
  wait_until(
      [&] {
        peer.poll();
        return contains(sink.output(), "(8 so far)") || session.wait_for(10ms);
      },
      "the sink to count the bad frames");
  may_end = true;
  session.check();
  EXPECT_EQ(sink.stop().code, 0);
}

}  // namespace
}  // namespace troupe::test
