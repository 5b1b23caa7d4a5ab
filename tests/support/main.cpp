#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>

namespace {

constexpr unsigned kWatchdogSeconds = 180;

// Ends the program if one test runs too long. Child processes die with it.
class Watchdog : public testing::EmptyTestEventListener {
  void OnTestStart(const testing::TestInfo& /*test*/) override { alarm(kWatchdogSeconds); }
  void OnTestEnd(const testing::TestInfo& /*test*/) override { alarm(0); }
};

void on_watchdog(int /*signal*/) {
  constexpr std::string_view kMessage = "watchdog: the test did not finish in time\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  _exit(1);
}

}  // namespace

int main(int argc, char** argv) {
  std::signal(SIGALRM, on_watchdog);
  std::signal(SIGPIPE, SIG_IGN);
  testing::InitGoogleTest(&argc, argv);
  testing::UnitTest::GetInstance()->listeners().Append(new Watchdog);
  return RUN_ALL_TESTS();
}
