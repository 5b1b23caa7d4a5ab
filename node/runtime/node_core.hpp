#pragma once

#include <sys/types.h>

#include <list>
#include <mutex>
#include <thread>
#include <troupe/node.hpp>

#include "actor/hosted_type.hpp"
#include "net/heart.hpp"
#include "runtime/driver.hpp"
#include "runtime/worker_thread.hpp"
#include "scheduler/blocking_pool.hpp"
#include "scheduler/scheduler.hpp"

namespace troupe::detail {

class Worker;

/// What a node's scheduler threads share, and the way in for the program's own threads.
class NodeCore {
 public:
  /// Connects, but starts nothing.
  explicit NodeCore(NodeOptions options, std::shared_ptr<Driver> driver = nullptr);
  ~NodeCore();
  /// Not for a node that has a driver.
  void start_threads();

  [[nodiscard]] bool is_embedded() const { return is_embedded_; }
  [[nodiscard]] const NodeOptions& options() const { return options_; }
  [[nodiscard]] const std::shared_ptr<Driver>& driver() const { return driver_; }
  [[nodiscard]] FiberBudget& fibers() { return fibers_; }
  /// Null in an embedded node.
  [[nodiscard]] Heart* heart() const { return heart_.get(); }
  [[nodiscard]] BlockingPool& blocking_pool() { return blocking_pool_; }
  [[nodiscard]] const std::vector<std::unique_ptr<Worker>>& workers() const { return workers_; }

  void add(ActorType type);
  /// Sessions that the program's own threads create go to each worker in turn.
  Worker& next_worker();
  /// The caller's own, or else the next.
  [[nodiscard]] Worker& worker_for_new_session();
  /// Returns false if the worker has stopped.
  bool post(Worker& worker, std::function<void()> action) const;
  /// Runs the action as a task of the worker and waits for it. What it throws comes out here.
  void call(Worker& worker, const std::function<void()>& action) const;
  [[nodiscard]] NodeCounters counters_of(Worker& worker) const;

  void stop();
  void stop_on_signal();
  /// Stops, and returns whether the node can then be destroyed. It cannot while a thread that was
  /// left behind may use it.
  bool stop_for_good();
  [[nodiscard]] bool all_drained() const;
  [[nodiscard]] bool has_stopped() const { return has_stopped_; }

 private:
  void wait_for(Worker& worker,
                const std::function<void(std::function<void()> done)>& action) const;
  void begin_stop();
  void end_workers();
  void finish_stop();
  [[nodiscard]] bool is_inherited() const;
  void refuse_if_inherited() const;

  const bool is_embedded_;
  const NodeOptions options_;
  const std::shared_ptr<Driver> driver_;
  const pid_t process_;
  FiberBudget fibers_;
  std::mutex types_mutex_;
  std::list<HostedType> types_;
  std::unique_ptr<Heart> heart_;
  std::vector<std::unique_ptr<Worker>> workers_;
  BlockingPool blocking_pool_;
  std::vector<WorkerThread> threads_;
  std::atomic<std::size_t> sessions_created_{0};

  mutable std::mutex stop_mutex_;
  Wakeup stopped_;
  std::thread signal_thread_;
  std::atomic<std::thread::id> signal_thread_id_;
  std::once_flag signal_thread_ended_;
  bool has_left_threads_ = false;
  std::atomic<bool> has_stopped_{false};
};

}  // namespace troupe::detail
