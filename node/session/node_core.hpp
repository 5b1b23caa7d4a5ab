#pragma once

#include <list>
#include <mutex>
#include <thread>
#include <troupe/node.hpp>

#include "link/heart.hpp"
#include "link/peer.hpp"
#include "scheduler/blocking_pool.hpp"
#include "scheduler/scheduler.hpp"
#include "session/actor_cell.hpp"

namespace troupe::detail {

/// Runs a node that has no threads of its own, as the test fixture and simulations do: it calls
/// each worker's `turn` and the heart's `beat`, and moves the clock.
class Driver {
 public:
  virtual ~Driver() = default;
  /// Returns when the condition holds or that much time has passed. With no timeout it throws Error
  /// if nothing can happen any more.
  virtual void run_until(const std::function<bool()>& condition,
                         std::optional<Duration> timeout) = 0;
};

/// What a node's scheduler threads share.
class NodeCore {
 public:
  explicit NodeCore(NodeOptions options, std::shared_ptr<Driver> driver = nullptr);
  ~NodeCore();

  void add(ActorType type);
  /// Sessions that the program's own threads create go to each worker in turn.
  Worker& next_worker();
  /// How one worker reaches another: null for itself.
  Peer* sibling(Worker& from, std::size_t to) const;

  /// Returns false if the worker has stopped.
  bool post(Worker& worker, std::function<void()> action) const;
  /// Runs the action as a task of the worker and waits for it. What it throws comes out here.
  void call(Worker& worker, const std::function<void()>& action) const;
  void run_blocking(Worker& worker, const std::function<void()>& work);

  void begin_stop();
  void stop();
  void stop_on_signal();
  [[nodiscard]] bool all_drained() const;
  [[nodiscard]] bool has_stopped() const { return has_stopped_; }

  const bool is_embedded;
  const NodeOptions options;
  const std::shared_ptr<Driver> driver;
  FiberBudget fibers;
  std::unique_ptr<Heart> heart;
  std::vector<std::unique_ptr<Worker>> workers;

 private:
  void connect_workers();
  void wait_for(Worker& worker,
                const std::function<void(std::function<void()> done)>& action) const;

  std::mutex mutex_;
  std::list<HostedType> types_;
  std::list<Shortcut> shortcuts_;
  BlockingPool blocking_pool_;
  std::vector<std::thread> threads_;
  std::atomic<std::size_t> sessions_created_{0};
  std::mutex stop_mutex_;
  Wakeup stopped_;
  std::thread signal_thread_;
  std::atomic<bool> has_stopped_{false};
};

}  // namespace troupe::detail
