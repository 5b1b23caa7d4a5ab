#include "Ring.hpp"

#include "judge.hpp"

namespace savina::ring {

class Worker : public troupe::Actor<Worker, Ring::Worker> {
 public:
  void start(Ring::Worker& c, std::int64_t hops) {
    // It sends on one link only when something comes on the other.
    c.defer_always();
    next_ = c.index() % c.Worker.size() + 1;
    if (c.index() == 1) c.Worker[next_].token(hops - 1);
  }

  void on(Ring::Worker& c, Ring::Worker::token m) {
    ++hops_;
    if (m.left > 0) return c.Worker[next_].token(m.left - 1);
    began_exit_ = true;
    c.Worker[next_].exit();
  }

  void on(Ring::Worker& c, Ring::Worker::exit /*m*/) {
    if (!began_exit_) c.Worker[next_].exit();
    c.Judge.tally(hops_);
  }

 private:
  std::int64_t next_ = 0;
  std::int64_t hops_ = 0;
  bool began_exit_ = false;
};

void host(troupe::Registry& registry) { registry.host<Worker>("ring.Worker"); }

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tallies] = judge<Ring, Ring::Worker::tally>(
      node, settings, {troupe::Player("Worker", "ring.Worker", settings.actors).with(settings.n)});
  const std::int64_t hops = sum(tallies, &Ring::Worker::tally::hops);
  require_equal("the hops", hops, settings.n);
  return {std::to_string(hops), {}};
}

}  // namespace savina::ring

const savina::Program savina::kRing = {"ring",
                                       "A token counts down round a ring",
                                       {"Hops", 100'000},
                                       {"Actors in the ring", 100, 10'000},
                                       ring::host,
                                       ring::run};
