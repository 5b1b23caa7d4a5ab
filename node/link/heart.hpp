#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>
#include <thread>
#include <troupe/bus.hpp>
#include <troupe/detail/wakeup.hpp>

namespace troupe::detail {

/// Tells a node's peers that it lives. It has a connection and a thread of its own, so a handler
/// that computes for long does not look like a death.
class Heart {
 public:
  Heart(std::unique_ptr<Bus> bus, std::chrono::milliseconds interval);
  ~Heart();

  /// Without this call the owner calls `beat` itself, as a simulation does.
  void start_thread();
  void stop();
  void beat();

  /// From any thread: begins and ends beats that tell `peer` that `own` lives.
  void add(const std::string& own, const std::string& peer);
  void remove(const std::string& own, const std::string& peer);

 private:
  void serve();

  std::unique_ptr<Bus> bus_;
  std::chrono::milliseconds interval_;
  std::mutex mutex_;
  std::set<std::pair<std::string, std::string>> pairs_;
  Wakeup stop_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace troupe::detail
