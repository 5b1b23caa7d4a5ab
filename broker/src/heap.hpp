#pragma once

#include <cstdlib>

namespace troupe::bus {

/// Call it before moving frames between processes. glibc gives freed memory back to the kernel once
/// it has twice the largest block that was ever freed, or at first 128 KiB. A stream's queues fill
/// and drain by far more than that, so each frame would be written to fresh pages. Freeing one
/// large block, never touched, raises the mark; unlike `mallopt` it yields to the user's settings.
inline void keep_freed_frames() {
  constexpr std::size_t kHalfOfWhatIsKept = std::size_t{8} << 20U;
  void* volatile const block = std::malloc(kHalfOfWhatIsKept);
  std::free(block);
}

}  // namespace troupe::bus
