#include "Counting.hpp"

#include "judge.hpp"

namespace savina::counting {

void produce(Counting::Producer& c, std::int64_t increments) {
  for (std::int64_t sent = 0; sent < increments; ++sent) c.Counter.increment();
  c.Counter.query();
  c.Judge.tally(c.receive<Counting::Counter::total>().count);
}

class Counter : public troupe::Actor<Counter, Counting::Counter> {
 public:
  void on(Counting::Counter& /*c*/, Counting::Producer::increment /*m*/) { ++count_; }
  void on(Counting::Counter& c, Counting::Producer::query /*m*/) { c.Producer.total(count_); }

 private:
  std::int64_t count_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host("counting.Producer", produce);
  registry.host<Counter>("counting.Counter");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tally] = judge<Counting, Counting::Producer::tally>(
      node, settings,
      {troupe::Player("Producer", "counting.Producer").with(settings.n),
       {"Counter", "counting.Counter"}});
  require_equal("the count", tally.at(0).count, settings.n);
  return {std::to_string(tally.at(0).count), {}};
}

}  // namespace savina::counting

const savina::Program savina::kCounting = {
    "counting",   "Increments, then one query", {"Increments", 1'000'000}, {}, counting::host,
    counting::run};
