#include "Rally.hpp"
#include "judge.hpp"

namespace savina::pingpong {

class Ping : public troupe::Actor<Ping, Rally::Ping, FlatRally::Ping, Volley::Ping> {
 public:
  void start(Rally::Ping& c, std::int64_t rounds) {
    rounds_ = rounds;
    c.Pong.ping();
  }
  void on(Rally::Ping& c, Rally::Pong::pong /*m*/) {
    if (++pongs_ < rounds_) return c.Pong.ping();
    finish(c);
  }

  void play(FlatRally::Ping& c, std::int64_t rounds) {
    const troupe::Cast pair = {{"Ping", self()}, {"Pong", c.actor_of("Pong")}};
    for (std::int64_t round = 0; round < rounds; ++round) create<Volley>(pair).check();
    finish(c);
  }
  void start(Volley::Ping& c) { c.Pong.ping(); }
  void on(Volley::Ping& /*c*/, Volley::Pong::pong /*m*/) { ++pongs_; }

 private:
  void finish(auto& c) const {
    c.Pong.stop();
    c.Judge.tally(pongs_);
  }

  std::int64_t rounds_ = 0;
  std::int64_t pongs_ = 0;
};

class Pong : public troupe::Actor<Pong, Rally::Pong, FlatRally::Pong, Volley::Pong> {
 public:
  void on(Rally::Pong& c, Rally::Ping::ping /*m*/) { answer(c); }
  void on(Rally::Pong& c, Rally::Ping::stop /*m*/) { c.Judge.answered(pings_); }

  void on(Volley::Pong& c, Volley::Ping::ping /*m*/) { answer(c); }
  void on(FlatRally::Pong& c, FlatRally::Ping::stop /*m*/) { c.Judge.answered(pings_); }

 private:
  void answer(auto& c) {
    ++pings_;
    c.Ping.pong();
  }

  std::int64_t pings_ = 0;
};

void host(troupe::Registry& registry) {
  registry.host<Ping>("pingpong.Ping");
  registry.host<Pong>("pingpong.Pong");
}

template <class P>
Result run_rally(troupe::Node& node, const Settings& settings) {
  const auto [ping, pong] = judge<P, typename P::Ping::tally, typename P::Pong::answered>(
      node, settings,
      {troupe::Player("Ping", "pingpong.Ping").with(settings.n), {"Pong", "pingpong.Pong"}});
  require_equal("the pings", pong.at(0).pings, settings.n);
  require_equal("the pongs", ping.at(0).pongs, settings.n);
  return {std::to_string(ping.at(0).pongs), {}};
}

Result run(troupe::Node& node, const Settings& settings) {
  return settings.flat ? run_rally<FlatRally>(node, settings) : run_rally<Rally>(node, settings);
}

}  // namespace savina::pingpong

const savina::Program savina::kPingPong = {"pingpong", "Two actors alternate", {"Rounds", 40'000},
                                           {},         pingpong::host,         pingpong::run};
