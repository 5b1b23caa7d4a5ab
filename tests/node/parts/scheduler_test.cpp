#include "scheduler/scheduler.hpp"

#include <gtest/gtest.h>

#include <thread>

namespace troupe::detail {
namespace {

/// A task that schedules two more, nested, down to the leaves.
struct Forking final : Task {
  struct Tally {
    std::size_t ran = 0, open = 0, most_open = 0;
  };

  Forking(Scheduler& scheduler, Tally& tally, int depth)
      : scheduler(scheduler), tally(tally), depth(depth) {
    tally.most_open = std::max(tally.most_open, ++tally.open);
    scheduler.schedule_nested(*this);
  }

  void run() noexcept override {
    ++tally.ran;
    --tally.open;
    for (int child = 0; child < 2 && depth > 0; ++child) new Forking(scheduler, tally, depth - 1);
    delete this;
  }

  Scheduler& scheduler;
  Tally& tally;
  int depth;
};

class NestedTasks : public testing::Test {
 protected:
  FiberBudget budget{std::size_t{256} << 10U, 8};
  Scheduler scheduler{budget};
  Forking::Tally big;
};

TEST_F(NestedTasks, ATreeKeepsFewBranchesOpen) {
  new Forking(scheduler, big, 15);
  scheduler.run(SIZE_MAX);
  EXPECT_EQ(big.ran, 65'535);
  EXPECT_LT(big.most_open, 300);
}

TEST_F(NestedTasks, ATreeStarvesNeitherOtherTasksNorAnOlderTree) {
  Forking::Tally older;
  bool other_ran = false;
  new Forking(scheduler, older, 1);
  new Forking(scheduler, big, 15);
  scheduler.post([&] { other_ran = true; });
  scheduler.run(2);
  EXPECT_TRUE(other_ran);
  scheduler.run(5'000);
  EXPECT_EQ(older.ran, 3);
  scheduler.run(SIZE_MAX);
}

TEST(Slice, OneQuickTaskDoesNotLetManySlowOnesFollow) {
  FiberBudget budget{std::size_t{256} << 10U, 8};
  Scheduler scheduler{budget};
  std::chrono::milliseconds each_takes{30};
  int slow_ones_run = 0;
  scheduler.post([] {});
  for (int count = 0; count < 20; ++count) {
    scheduler.post([&] {
      ++slow_ones_run;
      std::this_thread::sleep_for(each_takes);
    });
  }
  scheduler.run_slice(SIZE_MAX);
  EXPECT_LE(slow_ones_run, 1);
  each_takes = {};
  scheduler.run(SIZE_MAX);
}

}  // namespace
}  // namespace troupe::detail
