#include "stop_deadline.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <troupe/detail/log.hpp>
#include <troupe/stop_signal.hpp>

namespace troupe::cli {

StopDeadline::StopDeadline(std::chrono::milliseconds allowed)
    : thread_(&StopDeadline::watch, this, StopSignal::instance().descriptor(), allowed) {}

StopDeadline::~StopDeadline() {
  ended_.signal();
  thread_.join();
}

void StopDeadline::watch(int stop_descriptor, std::chrono::milliseconds allowed) const {
  constexpr std::chrono::seconds kGrace{3};
  std::array<pollfd, 2> ready = {{{stop_descriptor, POLLIN, 0}, {ended_.descriptor(), POLLIN, 0}}};
  while (poll(ready.data(), ready.size(), -1) <= 0) {
  }
  if (ends_within(allowed) || ends_within(kGrace)) return;
  log::last_words("troupe: the run did not stop when it was asked to, and was cut short");
  _exit(1);
}

bool StopDeadline::ends_within(std::chrono::milliseconds time) const {
  pollfd ready{ended_.descriptor(), POLLIN, 0};
  const auto timeout_ms = static_cast<int>(std::clamp<std::int64_t>(time.count(), 0, INT_MAX));
  int count = -1;
  while (count < 0) count = poll(&ready, 1, timeout_ms);
  return count > 0;
}

}  // namespace troupe::cli
