#pragma once

#include <chrono>
#include <stop_token>

#include "role/thread_context.hpp"
#include "runtime/continuations.hpp"
#include "runtime/driver.hpp"
#include "scheduler/blocking_pool.hpp"

namespace troupe::detail {

/// Runs the `blocking` work of one scheduler thread's actors.
class BlockingWork {
 public:
  using Work = std::function<void(std::stop_token)>;

  /// Under a driver, as on a test bed, work runs on the calling thread once its time has passed.
  BlockingWork(ThreadContext& context, Continuations& continuations, BlockingPool& pool,
               const Driver* driver)
      : context_(context), continuations_(continuations), pool_(pool), driver_(driver) {}

  /// Suspends the caller until the work has returned, and passes on what it throws. If the calling
  /// role's session fails, work that has not begun is dropped, and the rest is asked to stop.
  void run(const Work& work);
  /// Whether there is work that no failed session has disowned.
  [[nodiscard]] bool is_in_use() const { return wanted_ > 0; }
  /// Asks all work to stop. What has not returned a moment later is left behind, with its caller.
  void stop_all();

 private:
  void simulate(const Work& work);

  ThreadContext& context_;
  Continuations& continuations_;
  BlockingPool& pool_;
  const Driver* const driver_;
  std::stop_source node_stop_;
  std::chrono::steady_clock::time_point patience_ends_;
  std::size_t wanted_ = 0;
};

}  // namespace troupe::detail
