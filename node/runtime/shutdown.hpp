#pragma once

#include <atomic>
#include <troupe/clock.hpp>

namespace troupe::detail {

class Worker;

/// Takes one scheduler thread through the stages of an orderly stop, each of which has a deadline.
class Shutdown {
 public:
  /// The most that the stages after draining take.
  static constexpr std::chrono::milliseconds kLongestAfterDraining{2250};

  explicit Shutdown(Worker& worker) : worker_(worker) {}

  void begin();
  void skip_to_end() { stage_ = Stage::stopped; }
  [[nodiscard]] bool has_stopped() const { return stage_ == Stage::stopped; }
  /// For any thread: whether this one has nothing left that the node should wait for.
  [[nodiscard]] bool is_drained() const { return is_drained_; }

 private:
  enum class Stage : std::uint8_t { running, draining, failing, flushing, leaving, stopped };

  void enter(Stage stage, Duration patience);
  void advance();
  [[nodiscard]] bool has_work_left() const;

  Worker& worker_;
  Stage stage_ = Stage::running;
  TimePoint deadline_;
  std::atomic<bool> is_drained_{false};
};

}  // namespace troupe::detail
