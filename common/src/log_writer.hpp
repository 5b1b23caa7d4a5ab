#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string>

namespace troupe::log {

/// Writes lines to standard error from a thread of its own, so that a reader which is slow, stuck
/// or gone neither stalls the caller nor raises SIGPIPE in it. The thread ends when it is idle.
class LineWriter {
 public:
  /// Past this, the oldest waiting lines are dropped: the last ones say why a program ended.
  static constexpr std::size_t kBacklogBytes = std::size_t{1} << 20U;

  /// Makes the line that says how many were dropped.
  using Notice = std::string (*)(std::uint64_t dropped);

  explicit LineWriter(Notice notice) : notice_(notice) {}

  /// While the reader keeps up the line is out on return, so a crash loses nothing.
  void write(std::string line);
  /// Waits for the backlog to leave, for a bounded time and only while the reader takes some.
  void flush();

 private:
  void start_thread();
  void run();
  void write_oldest(std::unique_lock<std::mutex>& lock);

  const Notice notice_;
  std::mutex mutex_;
  std::condition_variable queued_, progressed_;
  std::deque<std::string> backlog_;
  std::size_t backlog_bytes_ = 0;
  /// Lines that have not been written, dropped or failed, and those that have.
  std::uint64_t open_ = 0, settled_ = 0;
  std::uint64_t unreported_drops_ = 0;
  /// Where a flush gave up, so that the next one does not wait for the same line.
  std::optional<std::uint64_t> stuck_at_;
  bool has_thread_ = false;
  /// Callers do not wait again until the backlog has left.
  bool is_behind_ = false;
};

}  // namespace troupe::log
