// The part of Transport that tells a dead peer from a bus that is away.
//
// The heart beats to this thread too, through the bus. A peer's silence is counted in those beats,
// so it does not grow while the bus is away, or while this thread is busy and not listening.

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

#include "link/transport.hpp"

namespace troupe::detail {

std::chrono::milliseconds heartbeat_interval(const NodeOptions& options) {
  using std::chrono::milliseconds;
  return std::clamp(options.failure_timeout / 10, milliseconds(5), milliseconds(1000));
}

void Transport::receive_heartbeat(std::string_view sender, std::string_view alive) {
  if (identity_of(sender) != identity_of(alive))
    throw DecodeError("it vouches for another identity");
  if (alive != address_) {
    if (const auto known = peers_.find(alive); known != peers_.end())
      known->second->silent_beats = 0;
    return;
  }
  const auto interval = heartbeat_interval(options_);
  const TimePoint now = options_.clock->now();
  // Beats that were held up arrive in a burst, which is no sign of time passing for the peers.
  if (now - last_own_beat_ < interval / 2) return;
  last_own_beat_ = now;
  if (std::exchange(intervals_without_bus_, 0) > 2) on_reconnected();
  for (const auto& [address, peer] : peers_)
    peer->silent_beats += peer->shortcut == nullptr ? 1 : 0;
  const auto allowed = static_cast<std::uint32_t>(options_.failure_timeout / interval);
  lose_each([&](const Peer& peer) { return peer.silent_beats >= std::max(allowed, 2U); },
            fmt::format("has been silent for {}", text::format_duration(options_.failure_timeout)));
}

void Transport::watch_bus() {
  const auto interval = heartbeat_interval(options_);
  const auto is_remote = [](const Peer& peer) { return peer.shortcut == nullptr; };
  if (interval * intervals_without_bus_++ > options_.outage_grace + interval) {
    lose_each(is_remote, fmt::format("is out of reach: the bus has been away for {}",
                                     text::format_duration(options_.outage_grace)));
  }
  watching_ = std::any_of(peers_.begin(), peers_.end(),
                          [&](const auto& entry) { return is_remote(*entry.second); });
  if (watching_) {
    heart_->add(address_, address_);
    timers_.at(options_.clock->now() + interval, [this] { watch_bus(); });
  } else {
    heart_->remove(address_, address_);
    intervals_without_bus_ = 0;
  }
}

void Transport::on_disconnected(std::string_view cause) {
  if (away_since_) return;
  away_since_ = options_.clock->now();
  log::warn(fmt::format("lost the bus ({}); reconnecting", cause));
}

void Transport::on_reconnected() {
  if (std::exchange(away_since_, std::nullopt)) log::info("the bus is back");
  back_at_ = options_.clock->now();
  for (const auto& [address, peer] : peers_) peer->silent_beats = 0;
  probe_all();
  events_.on_bus_back();
}

TimePoint Transport::available_since(TimePoint now) const {
  if (away_since_) return now - *away_since_ < options_.outage_grace ? now : TimePoint();
  // A bus that hangs breaks no connection, and shows only by the beats that do not come back.
  return intervals_without_bus_ > 2 ? now : back_at_;
}

void Transport::lose(Peer& peer, std::string_view cause) {
  if (peer.shortcut != nullptr || std::exchange(peer.lost, true)) return;
  const Ref<Peer> keep = &peer;
  peers_.erase(peer.address);
  if (heart_ != nullptr) heart_->remove(address_, peer.address);
  events_.on_peer_lost(peer, cause);
  events_.on_room();
}

void Transport::lose_each(const std::function<bool(const Peer&)>& chosen, std::string_view cause) {
  std::vector<Ref<Peer>> lost;
  for (const auto& [address, peer] : peers_) {
    if (chosen(*peer)) lost.push_back(peer);
  }
  for (const Ref<Peer>& peer : lost) {
    log::warn(fmt::format("node {} {}", peer->node_name, cause));
    lose(*peer, cause);
  }
}

}  // namespace troupe::detail
