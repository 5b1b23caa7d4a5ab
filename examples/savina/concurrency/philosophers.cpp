#include "Philosophers.hpp"

#include "judge.hpp"

namespace savina::philosophers {

class Arbitrator : public troupe::Actor<Arbitrator, Philosophers::Arbitrator> {
 public:
  void start(Philosophers::Arbitrator& c) { forks_.resize(c.Philosopher.size()); }

  void on(Philosophers::Arbitrator& c, Philosophers::Philosopher::hungry /*m*/) {
    const std::int64_t seat = c.sender_index();
    const auto [left, right] = forks_at(seat);
    if (left.in_use || right.in_use) return c.Philosopher[seat].denied();
    left.in_use = right.in_use = true;
    c.Philosopher[seat].eat(left.notches, right.notches);
  }

  void on(Philosophers::Arbitrator& c, Philosophers::Philosopher::full m) {
    const auto [left, right] = forks_at(c.sender_index());
    left = {false, m.left};
    right = {false, m.right};
  }

  void on(Philosophers::Arbitrator& c, Philosophers::Philosopher::leave /*m*/) {
    if (++gone_ < forks_.size()) return;
    std::vector<std::int64_t> notches;
    for (const Fork& fork : forks_) notches.push_back(fork.notches);
    c.Judge.forks(std::move(notches));
  }

 private:
  struct Fork {
    bool in_use = false;
    std::int64_t notches = 0;
  };

  std::pair<Fork&, Fork&> forks_at(std::size_t seat) {
    return {forks_[seat - 1], forks_[seat < forks_.size() ? seat : 0]};
  }

  std::vector<Fork> forks_;
  std::size_t gone_ = 0;
};

class Philosopher : public troupe::Actor<Philosopher, Philosophers::Philosopher> {
 public:
  void start(Philosophers::Philosopher& c, std::int64_t meals) {
    appetite_ = meals;
    c.Arbitrator.hungry();
  }

  void on(Philosophers::Philosopher& c, Philosophers::Arbitrator::denied /*m*/) {
    ++denials_;
    c.Arbitrator.hungry();
  }

  void on(Philosophers::Philosopher& c, Philosophers::Arbitrator::eat m) {
    c.Arbitrator.full(m.left + 1, m.right + 1);
    if (++meals_ < appetite_) return c.Arbitrator.hungry();
    c.Arbitrator.leave();
    c.Judge.tally(meals_, denials_);
  }

 private:
  std::int64_t appetite_ = 0, meals_ = 0, denials_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Arbitrator>("philosophers.Arbitrator");
  registry.host<Philosopher>("philosophers.Philosopher");
}

Result run(troupe::Node& node, const Settings& settings) {
  using Tally = Philosophers::Philosopher::tally;
  const auto [tallies, forks] = judge<Philosophers, Tally, Philosophers::Arbitrator::forks>(
      node, settings,
      {{"Arbitrator", "philosophers.Arbitrator"},
       troupe::Player("Philosopher", "philosophers.Philosopher", settings.actors)
           .with(settings.n)});
  for (const Tally& tally : tallies) require_equal("one's meals", tally.meals, settings.n);
  require(forks.at(0).notches == std::vector<std::int64_t>(settings.actors, 2 * settings.n),
          "a fork is short of notches, so two neighbours ate together");
  return {std::to_string(sum(tallies, &Tally::meals)),
          "denials: " + std::to_string(sum(tallies, &Tally::denials))};
}

}  // namespace savina::philosophers

const savina::Program savina::kPhilosophers = {"philosophers",
                                               "An arbitrator grants or denies forks",
                                               {"Meals for each philosopher", 10'000},
                                               {"Philosophers", 20, 10'000},
                                               philosophers::host,
                                               philosophers::run};
