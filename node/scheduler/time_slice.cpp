#include "scheduler/time_slice.hpp"

#include <unistd.h>

#include <algorithm>
#include <ctime>

namespace troupe::detail {
namespace {

constexpr std::chrono::milliseconds kSlice{20};
constexpr int kMostStepsBetweenLooks = 16;

// A few milliseconds coarse, and several times cheaper than the steady clock.
std::chrono::nanoseconds coarse_time() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

}  // namespace

void TimeSlice::begin() {
  ends_at_ = coarse_time() + kSlice;
  stride_ = 1;
  steps_left_.store(1, std::memory_order_relaxed);
  enter();
}

[[gnu::noinline]] bool TimeSlice::look_at_clock() {
  if (is_abandoned_.load(std::memory_order_relaxed)) sleep_for_ever();
  const bool has_time = coarse_time() < ends_at_ || is_endless_;
  steps_left_.store(has_time ? stride_ : 0, std::memory_order_relaxed);
  // One quick step is no sign that those after it are quick too.
  stride_ = std::min(2 * stride_, kMostStepsBetweenLooks);
  return has_time;
}

void TimeSlice::abandon() {
  is_abandoned_ = true;
  steps_left_ = 0;
}

void TimeSlice::sleep_for_ever() {
  while (true) pause();
}

}  // namespace troupe::detail
