#include "src/log_writer.hpp"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <system_error>
#include <thread>
#include <utility>

namespace troupe::log {
namespace {

using namespace std::chrono_literals;

// Only for an output that looks ready and is not, such as a pipe that another process just filled.
constexpr auto kLongestWait = 250ms;
constexpr auto kIdleLife = 1s;
constexpr auto kFlushStall = 1s;
constexpr auto kLongestFlush = 5s;

bool output_is_ready(int timeout_ms) {
  pollfd output{STDERR_FILENO, POLLOUT, 0};
  return poll(&output, 1, timeout_ms) != 0;
}

bool write_whole(std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(STDERR_FILENO, text.data(), text.size());
    if (count > 0) {
      text.remove_prefix(static_cast<std::size_t>(count));
    } else if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
      output_is_ready(-1);
    } else {
      return false;
    }
  }
  return true;
}

}  // namespace

void LineWriter::write(std::string line) {
  std::unique_lock lock(mutex_);
  while (!backlog_.empty() && backlog_bytes_ + line.size() > kBacklogBytes) {
    backlog_bytes_ -= backlog_.front().size();
    backlog_.pop_front();
    --open_;
    ++unreported_drops_;
  }
  backlog_bytes_ += backlog_.emplace_back(std::move(line)).size();
  const std::uint64_t turn = settled_ + ++open_;
  if (!has_thread_) start_thread();
  // Asked before the thread can write, since this very line may fill a pipe.
  is_behind_ = is_behind_ || !output_is_ready(0);
  queued_.notify_one();
  if (is_behind_ || !has_thread_) return;
  if (!progressed_.wait_for(lock, kLongestWait, [&] { return settled_ >= turn; })) {
    is_behind_ = open_ > 0;
  }
}

void LineWriter::flush() {
  std::unique_lock lock(mutex_);
  if (open_ > 0 && !has_thread_) start_thread();
  const auto deadline = std::chrono::steady_clock::now() + kLongestFlush;
  while (open_ > 0 && stuck_at_ != settled_ && std::chrono::steady_clock::now() < deadline) {
    const std::uint64_t before = settled_;
    if (!progressed_.wait_for(lock, kFlushStall, [&] { return settled_ != before; })) {
      stuck_at_ = before;
    }
  }
}

// The thread is born with every signal blocked, so it takes none of the program's, and its SIGPIPE
// goes nowhere.
void LineWriter::start_thread() {
  sigset_t all;
  sigset_t earlier;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &earlier);
  try {
    std::thread([this] { run(); }).detach();
    has_thread_ = true;
  } catch (const std::system_error&) {
    has_thread_ = false;  // The lines wait, and the next one tries again.
  }
  pthread_sigmask(SIG_SETMASK, &earlier, nullptr);
}

void LineWriter::run() {
  pthread_setname_np(pthread_self(), "troupe-log");
  std::unique_lock lock(mutex_);
  while (queued_.wait_for(lock, kIdleLife, [&] { return !backlog_.empty(); })) write_oldest(lock);
  has_thread_ = false;
}

void LineWriter::write_oldest(std::unique_lock<std::mutex>& lock) {
  std::string text = std::move(backlog_.front());
  backlog_.pop_front();
  backlog_bytes_ -= text.size();
  const std::uint64_t dropped = std::exchange(unreported_drops_, 0);
  lock.unlock();
  if (dropped > 0) text.insert(0, notice_(dropped));
  const bool is_written = write_whole(text);
  lock.lock();
  if (!is_written) unreported_drops_ += dropped + 1;
  ++settled_;
  if (--open_ == 0) is_behind_ = false;
  progressed_.notify_all();
}

}  // namespace troupe::log
