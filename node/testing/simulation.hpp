#pragma once

#include "role/role_state.hpp"
#include "runtime/node_core.hpp"
#include "testing/simulated_bus.hpp"

namespace troupe::detail {

/// What stands in for the threads of a test bed's nodes: it gives one scheduler thread one task at
/// a time, beats the hearts, and moves the clock.
class Simulation final : public Driver, public std::enable_shared_from_this<Simulation> {
 public:
  explicit Simulation(std::optional<std::uint64_t> seed);

  /// An embedded node has a bus to itself.
  Node& add_node(NodeOptions options, bool is_embedded);
  void kill(Node& node);
  /// With a thread's index, as a long handler holds it; with none, as SIGSTOP holds the whole node.
  void pause(Node& node, std::optional<std::size_t> thread, Duration duration);
  /// Kills and frees the nodes, which hold this object.
  void dissolve();

  void run_until(const std::function<bool()>& condition, std::optional<Duration> timeout) override;
  [[nodiscard]] Duration blocking_time(std::string_view actor_type) const override;
  [[nodiscard]] Duration elapsed() const { return clock_->time - ManualClock::kStart; }
  [[nodiscard]] SimulatedBus& shared_bus() { return *shared_bus_; }

  Node* embedded = nullptr;
  std::deque<Delivered> history;
  std::deque<Violation> violations;
  std::uint64_t messages_read = 0;
  std::map<std::string, Duration, std::less<>> blocking_times;

 private:
  class Recorder;
  struct Member {
    std::unique_ptr<Node> node;
    TimePoint next_beat;
    TimePoint paused_until{};
  };

  void on_step(RoleState& role, const Edge& edge, const Payload& payload);
  [[nodiscard]] bool has_work(Worker& worker) const;
  /// Returns false if nothing can be done without moving the clock.
  bool step();
  /// Returns whether any had something to read.
  bool beat_hearts();
  [[nodiscard]] TimePoint paused_until(const Worker& worker) const;
  void shuffle_senders();
  [[nodiscard]] std::optional<TimePoint> next_due() const;
  [[nodiscard]] bool is_stuck();
  [[nodiscard]] std::string describe_waits() const;

  const bool is_shuffled_;
  Dice dice_;
  const std::shared_ptr<ManualClock> clock_ = std::make_shared<ManualClock>();
  const std::shared_ptr<SimulatedBus> shared_bus_, private_bus_;
  std::vector<Member> members_;
  /// Those that have not stopped.
  std::vector<Worker*> workers_;
  std::map<const Worker*, TimePoint> pauses_;
  std::size_t turns_ = 0;
  TimePoint busy_at_;
  /// The roles of its own thread that the running task has sent to.
  std::vector<Ref<RoleState>> receivers_;
  std::deque<std::size_t> history_sizes_;
  std::size_t history_bytes_ = 0;
};

}  // namespace troupe::detail
