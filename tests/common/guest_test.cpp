// Troupe leaves the process that it lives in alone: its children, its signals and its log's reader.

#include <fcntl.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <set>
#include <sstream>
#include <troupe/clock.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/stop_signal.hpp>

#include "support/forked.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

constexpr int kFloodLines = 20'000;

std::string state_of(const StopSignal& stop) {
  pollfd ready{stop.descriptor(), POLLIN, 0};
  return std::string(stop.raised() ? "raised" : "calm") +
         (poll(&ready, 1, 0) > 0 ? " and readable" : " and quiet");
}

std::string flood_the_log() {
  const std::string filler(200, '.');
  for (int line = 1; line <= kFloodLines; ++line) log::info(std::to_string(line) + filler);
  return "went on";
}

TEST(Fork, ASignalToAChildEndsTheChildAlone) {
  const Forked parent([] {
    const StopSignal& stop = StopSignal::instance();
    Forked child([] { return std::to_string(pause()); });
    kill(child.id(), SIGTERM);
    const int code = child.wait();
    return std::to_string(code) + ", " + state_of(stop);
  });
  EXPECT_EQ(parent.answer(), "143, calm and quiet");
}

TEST(Fork, AChildGetsBackTheHandlerThatTheProgramHad) {
  const Forked parent([] {
    std::signal(SIGTERM, [](int) { _exit(7); });
    StopSignal::instance();
    return std::to_string(Forked([] { return std::to_string(raise(SIGTERM)); }).wait());
  });
  EXPECT_EQ(parent.answer(), "7");
}

TEST(Fork, AChildThatAsksHasAStopSignalOfItsOwn) {
  const Forked parent([] {
    const StopSignal& stop = StopSignal::instance();
    const auto signal_self = [&] {
      const std::string before = state_of(stop);
      raise(SIGINT);
      return before + ", " + state_of(stop);
    };
    std::string said = Forked(signal_self).answer();
    said += "; " + signal_self();
    return said + "; " + Forked(signal_self).answer();
  });
  const std::string each = "calm and quiet, raised and readable";
  EXPECT_EQ(parent.answer(), each + "; " + each + "; " + each);
}

TEST(Fork, ChildrenShareNoRandomNumbers) {
  const auto draw = [] { return std::to_string(system_random().next()); };
  std::set<std::string> drawn;
  for (int round = 0; round < 3; ++round) {
    drawn.insert({Forked(draw).answer(), Forked(draw).answer(), draw()});
  }
  EXPECT_EQ(drawn.size(), 9U);
}

TEST(Log, AReaderThatWentAwayEndsNothingAndSigpipeStaysAsItWas) {
  Forked child([] {
    for (pollfd gone{STDERR_FILENO, 0, 0}; poll(&gone, 1, -1) <= 0;) continue;
    flood_the_log();
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
    const bool is_untouched = std::signal(SIGPIPE, SIG_DFL) == SIG_DFL &&
                              sigismember(&blocked, SIGPIPE) == 0 &&
                              (fcntl(STDERR_FILENO, F_GETFL) & O_NONBLOCK) == 0;
    return is_untouched ? "untouched" : "changed";
  });
  child.close_errors();
  EXPECT_EQ(child.answer(), "untouched");
  EXPECT_EQ(child.wait(), 0);
}

TEST(Log, AReaderThatNeverReadsStallsNeitherTheProgramNorItsExit) {
  Forked child(flood_the_log);
  EXPECT_EQ(child.answer(), "went on");
  EXPECT_EQ(child.wait(), 0);
}

TEST(Log, ALateReaderGetsTheLastLinesAndACountOfTheRest) {
  std::array<int, 2> gate{};
  ASSERT_EQ(pipe(gate.data()), 0);
  const Forked child([&] {
    flood_the_log();
    close(gate[1]);
    log::last_words("the end");
    return "";
  });
  close(gate[1]);
  char nothing = 0;
  ASSERT_EQ(read(gate[0], &nothing, 1), 0);
  close(gate[0]);
  const std::string text = child.errors();
  EXPECT_LT(text.size(), std::size_t{3} << 20U);
  EXPECT_TRUE(text.ends_with("...\nthe end\n"));

  int next = 1;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line) && line != "the end";) {
    const int number = std::stoi(line.substr(line.find(": ") + 2));
    if (contains(line, "lines of this log were dropped")) {
      next += number;
    } else {
      ASSERT_EQ(number, next++);
    }
  }
  EXPECT_EQ(next, kFloodLines + 1);
}

TEST(Log, TheLineBeforeACrashIsOutAndAChildRepeatsNoneOfItsParents) {
  const Forked parent([] {
    flood_the_log();
    return Forked([] {
             log::error("last line");
             return std::to_string(raise(SIGKILL));
           })
        .errors();
  });
  const std::string said = parent.answer();
  EXPECT_TRUE(said.ends_with(" error: last line\n")) << said;
  EXPECT_EQ(said.find('\n'), said.size() - 1);
}

}  // namespace
}  // namespace troupe::test
