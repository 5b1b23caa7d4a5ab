#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <mutex>
#include <troupe/detail/wakeup.hpp>
#include <troupe/stop_signal.hpp>

namespace troupe {
namespace {

struct CaughtSignal {
  int number;
  struct sigaction earlier;
};

std::mutex catching_mutex;
std::array<CaughtSignal, 2> caught_signals = {{{SIGINT, {}}, {SIGTERM, {}}}};
/// The process that catches the signals, or 0.
std::atomic<pid_t> catcher{0};
std::atomic<bool> stop_raised{false};
// Never destroyed, because a signal can come while the process exits.
const detail::Wakeup* stop_wakeup = nullptr;

void on_stop_signal(int number);

// A handler that the program has set since is left alone.
void restore_earlier_handlers() {
  for (const CaughtSignal& each : caught_signals) {
    struct sigaction current = {};
    sigaction(each.number, nullptr, &current);
    if (current.sa_handler == on_stop_signal) sigaction(each.number, &each.earlier, nullptr);
  }
}

void on_stop_signal(int number) {
  // A child can be signalled before fork's handlers have run in it, and vfork runs none.
  if (getpid() != catcher) {
    restore_earlier_handlers();
    raise(number);
    return;
  }
  if (stop_raised.exchange(true)) _exit(128 + number);
  stop_wakeup->signal();
}

void forget_the_parent() {
  restore_earlier_handlers();
  catcher = 0;
  stop_raised = false;
  catching_mutex.unlock();
}

void catch_signals() {
  if (catcher != 0) return;
  const std::lock_guard lock(catching_mutex);
  if (catcher != 0) return;
  // A child leaves its parent's descriptor open: it may have given that number to another file.
  stop_wakeup = new detail::Wakeup;
  catcher = getpid();
  struct sigaction action = {};
  action.sa_handler = on_stop_signal;
  action.sa_flags = SA_RESTART;
  for (CaughtSignal& each : caught_signals) sigaction(each.number, &action, &each.earlier);
}

}  // namespace

StopSignal::StopSignal() {
  pthread_atfork([] { catching_mutex.lock(); }, [] { catching_mutex.unlock(); }, forget_the_parent);
}

StopSignal& StopSignal::instance() {
  static StopSignal signal;
  catch_signals();
  return signal;
}

bool StopSignal::raised() const {
  catch_signals();
  return stop_raised;
}

int StopSignal::descriptor() const {
  catch_signals();
  return stop_wakeup->descriptor();
}

void StopSignal::wait() const {
  pollfd ready{descriptor(), POLLIN, 0};
  while (!raised()) poll(&ready, 1, -1);
}

}  // namespace troupe
