#pragma once

#include <atomic>
#include <memory>

namespace troupe::bus {

/// The bytes that wait in a socket's queue. ZeroMQ bounds its queues by count alone, so they are
/// left unbounded and measured with this. Its I/O thread releases the bytes.
class Meter {
 public:
  explicit Meter(std::shared_ptr<Meter> total = nullptr) : total_(std::move(total)) {}

  [[nodiscard]] std::size_t bytes() const { return bytes_.load(std::memory_order_relaxed); }

  void charge(std::size_t bytes) {
    bytes_.fetch_add(bytes, std::memory_order_relaxed);
    if (total_) total_->charge(bytes);
  }

  void release(std::size_t bytes) {
    bytes_.fetch_sub(bytes, std::memory_order_relaxed);
    if (total_) total_->release(bytes);
  }

 private:
  std::atomic<std::size_t> bytes_{0};
  std::shared_ptr<Meter> total_;
};

}  // namespace troupe::bus
