#include "Smokers.hpp"

#include "dice.hpp"
#include "judge.hpp"

namespace savina::smokers {

void arbitrate(Smokers::Arbiter& c, std::int64_t rounds) {
  Dice dice;
  std::int64_t acknowledged = 0;
  for (; acknowledged < rounds; ++acknowledged) {
    const std::int64_t smoker = dice.roll(c.Smoker.size());
    c.Smoker[smoker].smoke();
    c.receive_from<Smokers::Smoker::lit>(smoker);
  }
  c.Smoker.all().exit();
  c.Judge.tally(acknowledged);
}

class Smoker : public troupe::Actor<Smoker, Smokers::Smoker> {
 public:
  void on(Smokers::Smoker& c, Smokers::Arbiter::smoke /*m*/) {
    ++smoked_;
    c.Arbiter.lit();
  }
  void on(Smokers::Smoker& c, Smokers::Arbiter::exit /*m*/) { c.Judge.stubs(smoked_); }

 private:
  std::int64_t smoked_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host("smokers.Arbiter", arbitrate);
  registry.host<Smoker>("smokers.Smoker");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [arbiter, tallies] = judge<Smokers, Smokers::Arbiter::tally, Smokers::Smoker::stubs>(
      node, settings,
      {troupe::Player("Arbiter", "smokers.Arbiter").with(settings.n),
       {"Smoker", "smokers.Smoker", settings.actors}});
  const std::int64_t acknowledged = arbiter.at(0).acknowledged;
  require_equal("the cigarettes", sum(tallies, &Smokers::Smoker::stubs::smoked), acknowledged);
  return {std::to_string(acknowledged), {}};
}

}  // namespace savina::smokers

const savina::Program savina::kSmokers = {"smokers",        "An arbiter picks a smoker at random",
                                          {"Rounds", 1000}, {"Smokers", 200, 10'000},
                                          smokers::host,    smokers::run};
