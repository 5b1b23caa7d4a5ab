#pragma once

#include <sys/types.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

namespace troupe::test {

struct Finished {
  int code = 0;  ///< The exit code, or 128 plus the signal that ended it.
  std::string out, err;

  [[nodiscard]] std::string last_line() const;
};

/// A child process whose output is collected. It is killed when the object or the thread that
/// started it goes. Every wait throws, with the output so far, once its time is up. A process that
/// is hard at work gets more, up to the test's watchdog.
class Process {
 public:
  static constexpr std::chrono::seconds kPatience{30};

  /// `environment` holds further `NAME=value` entries.
  explicit Process(const std::vector<std::string>& command,
                   const std::vector<std::string>& environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] pid_t id() const { return id_; }
  void type(std::string_view input) const;
  void close_input();
  void signal(int number) const;

  /// Waits for the nth whole line, of either stream, that holds the text; returns what follows it.
  std::string wait_for(std::string_view text, std::size_t occurrence = 1);
  Finished wait(std::chrono::seconds patience = kPatience);
  /// Sends SIGTERM and waits.
  Finished stop();
  /// Both streams so far.
  [[nodiscard]] std::string output() const;

 private:
  void collect(int out, int err);
  bool wait_while_busy(std::unique_lock<std::mutex>& lock, const std::function<bool()>& is_done,
                       std::chrono::seconds patience = kPatience);

  std::string name_;
  pid_t id_ = 0;
  int input_ = -1;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  Finished result_;
  bool ended_ = false;
  std::thread collector_;
};

Finished run(const std::vector<std::string>& command, std::string_view input = {});

/// Waits for something that gives no notice, and throws if it does not come to hold.
void wait_until(const std::function<bool()>& holds, const std::string& awaited);

/// For an attempt that must run out of time only after something else has happened. Repeats it with
/// twice the time until its text holds `expected`, and returns the last text.
std::string with_enough_time(std::string_view expected,
                             const std::function<std::string(std::chrono::milliseconds)>& attempt);

std::int64_t resident_mib(pid_t process);

/// A loopback port that nothing listens on now.
int free_port();

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace troupe::test

#define EXPECT_CONTAINS(text, part) EXPECT_PRED2(::troupe::test::contains, text, part)
