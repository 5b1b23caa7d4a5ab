#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <troupe/detail/wakeup.hpp>
#include <troupe/stop_signal.hpp>

namespace troupe {
namespace {

std::atomic<bool> stop_raised{false};
// Never destroyed, because a signal can come while the process exits.
const detail::Wakeup* stop_wakeup = nullptr;

void on_stop_signal(int number) {
  if (stop_raised.exchange(true)) _exit(128 + number);
  stop_wakeup->signal();
}

}  // namespace

StopSignal::StopSignal() {
  stop_wakeup = new detail::Wakeup;
  struct sigaction action = {};
  action.sa_handler = on_stop_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

StopSignal& StopSignal::instance() {
  static StopSignal signal;
  return signal;
}

bool StopSignal::raised() const { return stop_raised; }

int StopSignal::descriptor() const { return stop_wakeup->descriptor(); }

void StopSignal::wait() const {
  pollfd ready{descriptor(), POLLIN, 0};
  while (!raised()) poll(&ready, 1, -1);
}

}  // namespace troupe
