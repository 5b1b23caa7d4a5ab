#include "Big.hpp"

#include "dice.hpp"
#include "judge.hpp"

namespace savina::big {

class Peer : public troupe::Actor<Peer, Big::Peer> {
 public:
  void start(Big::Peer& c, std::int64_t pings) {
    pings_ = pings;
    own_ = c.index();
    peers_ = c.Peer.size();
    dice_ = Dice(own_);
    ping_another(c);
  }

  void on(Big::Peer& c, Big::Peer::ping /*m*/) { c.Peer[c.sender_index()].pong(own_); }

  void on(Big::Peer& c, Big::Peer::pong m) {
    if (m.peer != pinged_) ++strays_;
    if (++pongs_ < pings_) return ping_another(c);
    for (std::int64_t peer = 1; peer <= peers_; ++peer) {
      if (peer != own_) c.Peer[peer].quiet();
    }
    c.Sink.done(pongs_, strays_);
  }

  void on(Big::Peer& /*c*/, Big::Peer::quiet /*m*/) {}
  void on(Big::Peer& /*c*/, Big::Sink::exit /*m*/) {}

 private:
  void ping_another(Big::Peer& c) {
    pinged_ = dice_.roll(peers_ - 1);
    if (pinged_ >= own_) ++pinged_;
    c.Peer[pinged_].ping();
  }

  Dice dice_;
  std::int64_t own_ = 0, peers_ = 0, pinged_ = 0;
  std::int64_t pings_ = 0, pongs_ = 0, strays_ = 0;
};

void sink(Big::Sink& c) {
  std::int64_t pongs = 0;
  std::int64_t strays = 0;
  for (std::int64_t left = c.Peer.size(); left > 0; --left) {
    const auto done = c.receive<Big::Peer::done>();
    pongs += done.pongs;
    strays += done.strays;
  }
  c.Peer.all().exit();
  c.Judge.tally(pongs, strays);
}

void host(troupe::Registry& registry) {
  registry.host<Peer>("big.Peer");
  registry.host("big.Sink", sink);
}

Result run(troupe::Node& node, const Settings& settings) {
  const auto [tally] = judge<Big, Big::Sink::tally>(
      node, settings,
      {troupe::Player("Peer", "big.Peer", settings.actors).with(settings.n), {"Sink", "big.Sink"}});
  require_equal("the pongs from a peer that was not pinged", tally.at(0).strays, 0);
  require_equal("the pongs", tally.at(0).pongs, settings.actors * settings.n);
  return {std::to_string(tally.at(0).pongs), {}};
}

}  // namespace savina::big

const savina::Program savina::kBig = {
    "big",
    "Each actor pings random peers, and answers pings while it waits",
    {"Pings for each actor", 20'000},
    {"Actors", 120, 500},
    big::host,
    big::run};
