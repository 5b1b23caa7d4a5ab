#include "net/liveness.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

namespace troupe::detail {

void Liveness::start() {
  if (context_.heart != nullptr && !std::exchange(is_watching_, true)) on_interval();
}

void Liveness::on_heartbeat(std::string_view sender, std::string_view alive) {
  if (identity_of(sender) != identity_of(alive)) {
    throw DecodeError("it vouches for another identity");
  }
  if (RemotePeer* const peer = peers_.find_remote(alive)) return peer->silence().hear();
  if (alive == peers_.self().address().text() && context_.heart != nullptr) on_own_beat();
}

void Liveness::on_own_beat() {
  const NodeOptions& options = context_.options;
  const auto interval = context_.heart->interval();
  const TimePoint now = options.clock->now();
  // Beats that were held up arrive in a burst, which is no sign of time passing for the peers.
  if (now - last_own_beat_ < interval / 2) return;
  last_own_beat_ = now;
  on_frame();
  if (std::exchange(intervals_without_beats_, 0) > 2) on_reconnected();
  for (const auto& [address, peer] : peers_.remotes()) {
    if (!peer->silence().count(context_.heart->pulse_of(address))) continue;
    peer->link().verify();
    peer->flush_if_ready();
  }
  const auto lose_after = [&](std::chrono::milliseconds timeout, bool expects_beats) {
    const auto allowed = static_cast<std::uint64_t>(std::max<std::int64_t>(timeout / interval, 2));
    peers_.lose_each(
        [&](RemotePeer& peer) {
          return peer.silence().beats() >= allowed &&
                 peer.silence().expects_beats() == expects_beats;
        },
        fmt::format("has been silent for {}", text::format_duration(timeout)));
  };
  lose_after(options.failure_timeout, true);
  lose_after(options.failure_timeout + options.outage_grace, false);
}

void Liveness::on_interval() {
  const NodeOptions& options = context_.options;
  const auto interval = context_.heart->interval();
  ++intervals_without_beats_;
  if (interval * intervals_without_frames_++ > options.outage_grace + interval) {
    peers_.lose_each([](RemotePeer& /*peer*/) { return true; },
                     fmt::format("is out of reach: the bus has been away for {}",
                                 text::format_duration(options.outage_grace)));
  }
  is_watching_ = !peers_.remotes().empty();
  if (is_watching_) {
    context_.timers.at(options.clock->now() + interval, [this] { on_interval(); });
  } else {
    intervals_without_beats_ = intervals_without_frames_ = 0;
  }
}

void Liveness::on_disconnected(std::string_view cause) {
  if (away_since_) return;
  away_since_ = context_.options.clock->now();
  log::warn(fmt::format("lost the bus ({}); reconnecting", cause));
}

void Liveness::on_reconnected() {
  if (std::exchange(away_since_, std::nullopt)) log::info("the bus is back");
  back_at_ = context_.options.clock->now();
  for (const auto& [address, peer] : peers_.remotes()) peer->silence().forgive();
  peers_.probe_all();
  context_.events.on_bus_back();
}

TimePoint Liveness::available_since(TimePoint now) const {
  if (away_since_) return now - *away_since_ < context_.options.outage_grace ? now : TimePoint();
  // A bus that hangs breaks no connection, and shows only by the beats that do not come back.
  return intervals_without_frames_ > 2 ? now : back_at_;
}

}  // namespace troupe::detail
