#include "src/heap.hpp"

#include <malloc.h>

#include <utility>

namespace troupe::bus {

Milliseconds BurstWatch::time_until_check() const {
  if (next_check_) return time_until(*next_check_);
  return is_burst() ? Milliseconds(0) : kForever;
}

bool BurstWatch::has_ended(std::size_t backlog_bytes) {
  constexpr std::size_t kQuietBytes = std::size_t{1} << 20U;
  next_check_ = now() + std::chrono::seconds(1);
  if (std::exchange(bytes_, 0) >= kQuietBytes) {
    settled_backlog_.reset();
    return false;
  }
  if (backlog_bytes < kQuietBytes) {
    next_check_.reset();
  } else if (settled_backlog_ && backlog_bytes > *settled_backlog_ / 2) {
    return false;
  }
  settled_backlog_ = backlog_bytes;
  return true;
}

void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace troupe::bus
