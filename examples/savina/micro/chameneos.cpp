#include "Chameneos.hpp"

#include "judge.hpp"

namespace savina::chameneos {

class Mall : public troupe::Actor<Mall, Chameneos::Mall> {
 public:
  void start(Chameneos::Mall& /*c*/, std::int64_t meetings) { meetings_left_ = meetings; }

  void on(Chameneos::Mall& c, Chameneos::Creature::meet m) {
    const std::int64_t creature = c.sender_index();
    if (meetings_left_ == 0) return c.Creature[creature].fade();
    if (!waiting_) {
      waiting_ = Visitor{creature, m.colour};
      return c.defer();
    }
    const Visitor first = *std::exchange(waiting_, std::nullopt);
    --meetings_left_;
    c.Creature[first.creature].partner(m.colour);
    c.Creature[creature].partner(first.colour);
  }

 private:
  struct Visitor {
    std::int64_t creature;
    std::int64_t colour;
  };

  std::optional<Visitor> waiting_;
  std::int64_t meetings_left_ = 0;
};

class Creature : public troupe::Actor<Creature, Chameneos::Creature> {
 public:
  void start(Chameneos::Creature& c) {
    colour_ = c.index() % 3;
    c.Mall.meet(colour_);
  }

  void on(Chameneos::Creature& c, Chameneos::Mall::partner m) {
    // The colours are 0, 1 and 2, and two that differ both turn into the third.
    if (m.colour != colour_) colour_ = 3 - colour_ - m.colour;
    ++meetings_;
    c.Mall.meet(colour_);
  }
  void on(Chameneos::Creature& c, Chameneos::Mall::fade /*m*/) { c.Judge.tally(meetings_); }

 private:
  std::int64_t colour_ = 0;
  std::int64_t meetings_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Mall>("chameneos.Mall");
  registry.host<Creature>("chameneos.Creature");
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tallies] = judge<Chameneos, Chameneos::Creature::tally>(
      node, settings,
      {troupe::Player("Mall", "chameneos.Mall").with(settings.n),
       {"Creature", "chameneos.Creature", settings.actors}});
  const std::int64_t meetings = sum(tallies, &Chameneos::Creature::tally::meetings);
  require_equal("the creatures' meetings", meetings, 2 * settings.n);
  return {std::to_string(meetings), {}};
}

}  // namespace savina::chameneos

const savina::Program savina::kChameneos = {
    "chameneos",           "A mall pairs creatures, which swap colours",
    {"Meetings", 200'000}, {"Creatures", 100, 10'000},
    chameneos::host,       chameneos::run};
