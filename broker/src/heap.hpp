#pragma once

#include <optional>
#include <string>

#include "src/circuit.hpp"

/// How frames get memory that is warm while they stream, and give it back afterwards, with no
/// change to the allocator's settings, which belong to the program.
namespace troupe::bus {

/// glibc hands the top of a heap back to the kernel whenever 128 KiB are free there. A stream's
/// queues fill and drain by far more, so each frame would be written to fresh pages. One block that
/// stays allocated above them prevents that.
class HeapPin {
 public:
  /// Whether the block would make a better pin than the one at `pin`.
  static bool is_better(const void* block, std::size_t bytes, const void* pin) {
    constexpr std::size_t kPageBytes = 4096;
    // A large block at the start of a page is likely to be mapped apart from the heap.
    const bool is_apart =
        bytes >= 30 * kPageBytes && reinterpret_cast<std::uintptr_t>(block) % kPageBytes < 128;
    return bytes >= kPageBytes && bytes <= kBacklogMarkBytes && !is_apart &&
           std::greater<>()(block, pin);
  }

  /// Takes a frame that this thread has just made. May keep it, and leave a copy in its place.
  void keep(std::string& frame) {
    if (!is_better(frame.data(), frame.size(), pin_.empty() ? nullptr : pin_.data())) return;
    pin_.swap(frame);
    frame = pin_;
  }
  void release() { std::string().swap(pin_); }

 private:
  std::string pin_;
};

/// Tells when a burst of traffic is over. It needs no clock and no wake-up between bursts.
class BurstWatch {
 public:
  void count(std::size_t body_bytes) { bytes_ += body_bytes + kMessageOverheadBytes; }
  [[nodiscard]] Milliseconds time_until_check() const;
  /// If this is true, call `has_ended`.
  [[nodiscard]] bool is_due() const { return next_check_ ? now() >= *next_check_ : is_burst(); }
  /// True after a quiet second. While a backlog is left, true again each time that it has halved.
  bool has_ended(std::size_t backlog_bytes);

 private:
  [[nodiscard]] bool is_burst() const { return bytes_ >= (std::size_t{8} << 20U); }

  std::size_t bytes_ = 0;
  /// The backlog when `has_ended` was last true, unless there has been traffic since.
  std::optional<std::size_t> settled_backlog_;
  std::optional<Instant> next_check_;
};

/// Gives the kernel the pages that are free in the middle of the heaps, which glibc would keep.
void return_free_memory();

}  // namespace troupe::bus
