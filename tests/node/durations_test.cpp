// Any duration may be the longest of its type, and waits leave nothing behind.

#include <malloc.h>

#include "base/scope_exit.hpp"
#include "node/scripted.hpp"

namespace troupe::test {
namespace {

using std::chrono::hours, std::chrono::milliseconds;

class Durations : public ScriptedRace {};
RUN_BOTH_WAYS(Durations);

TEST_P(Durations, TheLongestTimeoutsOfANodeAndACastNeverRunOut) {
  for (NodeOptions* options : {&near_options, &far_options}) {
    options->failure_timeout = options->outage_grace = options->drain_timeout = milliseconds::max();
  }
  const Session first = race_with([](Scripted&, Race::Slow& c) {
    c.sleep(10ms);
    c.Judge.first();
  });
  EXPECT_TRUE(first.wait_for(hours::max()).value().ok());
  Cast cast;
  cast.deadline = milliseconds::max();
  const Session second = near().create<Race>(cast);
  second.wait_started();
  near().stop();
  EXPECT_TRUE(second.wait_for(Duration::max()).value().ok());
}

TEST_P(Durations, TheLongestDelayNeverEndsAndTheShortestEndsAtOnce) {
  const Session session = race_with([&](Scripted& self, Race::Slow& c) {
    const TimerId never = self.after(hours::max(), [&] { journal.add("the longest delay"); });
    const detail::ScopeExit let_go([&] { self.cancel_timer(never); });
    self.after(hours::min(), [&] { journal.add("at once"); });
    c.sleep(milliseconds::min());
    c.sleep(std::chrono::duration<double>::max());
    journal.add("the longest sleep");
  });
  wait_for_entry("at once");
  EXPECT_FALSE(session.wait_for(hours::min()));
  EXPECT_FALSE(session.wait_for(20ms));
  session.cancel("enough");
  session.wait();
  EXPECT_EQ(journal.entries(), Lines{"at once"});
}

TEST_P(Durations, NothingGrowsWithRepeatedTimedWaits) {
  constexpr std::int64_t kWaits = 5000;
  const auto growth_of = [](const std::function<void()>& wait) {
    wait();
    const auto before = static_cast<std::int64_t>(mallinfo2().uordblks);
    for (std::int64_t count = 0; count < kWaits; ++count) wait();
    return static_cast<std::int64_t>(mallinfo2().uordblks) - before;
  };
  near().host("Source", [](Stream::Source& c) { c.sleep(1h); });
  near().host("Sink", [](Stream::Sink& c) { c.receive(); });
  const Session endless = near().create<Stream>();
  endless.wait_started();
  EXPECT_LT(growth_of([&] { EXPECT_FALSE(endless.wait_for(1ns)); }), 8 * kWaits);
  race_with([&](Scripted& self, Race::Slow& c) {
    EXPECT_LT(growth_of([&] { EXPECT_FALSE(endless.wait_for(1ns)); }), 8 * kWaits);
    EXPECT_LT(growth_of([&] { c.sleep(1ns); }), 8 * kWaits);
    EXPECT_LT(growth_of([&] { self.cancel_timer(self.after(1h, [] {})); }), 8 * kWaits);
    c.Judge.first();
  }).check();
  endless.cancel("enough");
}

}  // namespace
}  // namespace troupe::test
