#include "link/transport.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <troupe/detail/log.hpp>
#include <troupe/limits.hpp>

namespace troupe::detail {
namespace {

constexpr std::chrono::milliseconds kLinkTick{20};

}  // namespace

Transport::Transport(std::unique_ptr<Bus> bus, const NodeOptions& options, Timers& timers,
                     NodeCounters& counters, TransportEvents& events)
    : bus_(std::move(bus)),
      address_(bus_->address()),
      options_(options),
      timers_(timers),
      counters_(counters),
      events_(events) {}

void Transport::add_shortcut(const std::string& address, Shortcut& shortcut) {
  const Ref<Peer> sibling = new Peer(address, 0);
  sibling->shortcut = &shortcut;
  sibling->node_name = options_.name;
  peers_.emplace(address, sibling);
}

Peer& Transport::peer(std::string_view address) {
  if (const auto known = peers_.find(address); known != peers_.end()) return *known->second;
  if (address.find(':') == std::string_view::npos || address.size() > limits::kNameBytes) {
    throw Error(fmt::format("'{:.200}' is not an address", address));
  }
  if (peers_.size() >= kMostPeers) {
    throw Error(fmt::format("a scheduler thread talks to {} others at most", kMostPeers));
  }
  const Ref<Peer> made = new Peer(std::string(address), ++last_epoch_);
  made->node_name = made->address;
  peers_.emplace(made->address, made);
  if (heart_ != nullptr) {
    heart_->add(address_, made->address);
    if (!std::exchange(watching_, true)) watch_bus();
  }
  return *made;
}

Peer& Transport::peer_named_by(Peer* namer, std::string_view address) {
  if (namer == nullptr || peers_.contains(address)) return peer(address);
  if (namer->named.size() == kMostNamedPeers) {
    std::erase_if(namer->named, [&](const std::string& each) {
      const auto known = peers_.find(each);
      return known == peers_.end() || known->second->link.header(FrameKind::ack).peer_epoch != 0;
    });
  }
  if (namer->named.size() == kMostNamedPeers) {
    throw Error(fmt::format("it has named {} addresses that never spoke", kMostNamedPeers));
  }
  Peer& made = peer(address);
  namer->named.push_back(made.address);
  return made;
}

void Transport::queue_for_flush(Peer& peer) {
  peer.awaits_flush = true;
  flush_queue_.emplace_back(&peer);
}

void Transport::transmit(Peer& peer) {
  peer.flushed_in_round = round_;
  if (Shortcut* shortcut = peer.shortcut) {
    if (shortcut->open.empty()) return;
    shortcut->backlog_bytes += shortcut->open.size();
    return shortcut->deliver(std::exchange(shortcut->open, {}));
  }
  if (peer.lost) return;
  while (peer.link.has_output() && bus_->writable()) {
    bus_->send(peer.address, *peer.link.next_frame());
  }
  counters_.frames_resent += peer.link.take_resent();
  if (peer.link.needs_ticks()) want_tick();
}

void Transport::flush() {
  std::erase_if(flush_queue_, [&](const Ref<Peer>& peer) {
    transmit(*peer);
    peer->awaits_flush = !peer->lost && peer->link.has_output();
    return !peer->awaits_flush;
  });
  ++round_;
}

void Transport::want_tick() {
  if (std::exchange(tick_set_, true)) return;
  timers_.at(options_.clock->now() + kLinkTick, [this] { tick(); });
}

void Transport::tick() {
  tick_set_ = false;
  for (const auto& [address, peer] : peers_) {
    if (!peer->link.needs_ticks()) continue;
    peer->link.tick();
    if (peer->link.has_output() && !peer->awaits_flush) queue_for_flush(*peer);
    want_tick();
  }
  lose_each([](const Peer& peer) { return peer.link.backlog_bytes() > Peer::kHopelessBytes; },
            "has stopped acknowledging what it is sent");
  events_.on_room();
}

void Transport::on_message(const Delivery& message) {
  try {
    if (!message.exchange.empty() && events_.on_published(message)) return;
    Reader in(message.body);
    const FrameKind kind = read_frame_kind(in);
    if (kind == FrameKind::invitation) return events_.on_invitation(message, in);
    if (kind == FrameKind::heartbeat) return receive_heartbeat(message.sender, in.string());
    receive_link_frame(message, read_link_header(kind, in), in);
  } catch (const Error& error) {
    note_bad_frame(message.sender, error.what());
  }
}

void Transport::receive_link_frame(const Delivery& message, const LinkHeader& header,
                                   Reader& records) {
  const auto known = peers_.find(message.sender);
  Ref<Peer> from = known != peers_.end() ? known->second : nullptr;
  const LinkHeader own = from ? from->link.header(header.kind) : LinkHeader{};
  if (header.kind == FrameKind::reset) {
    if (from && header.peer_epoch == own.epoch) lose(*from, "has given this node up");
    return;
  }
  if (header.epoch == 0 || message.sender == address_) throw DecodeError("its header is wrong");
  if (header.epoch < own.peer_epoch) return;
  if (header.kind == FrameKind::goodbye) {
    if (from) lose(*from, "has stopped");
    return;
  }
  if (header.peer_epoch != 0 && header.peer_epoch != own.epoch) {
    return bus_->send(message.sender,
                      link_frame({FrameKind::reset, own.epoch, header.epoch, 0, 0}));
  }
  if (own.peer_epoch != 0 && header.epoch != own.peer_epoch) {
    lose(*from, "has given this node up");
    if (header.peer_epoch != 0) return;
    from = nullptr;
  }
  if (!from) from = &peer(message.sender);

  from->silent_beats = 0;
  const bool was_congested = from->congested();
  if (from->link.receive(header, message.body.size())) receive_records(*from, records.rest());
  if (from->link.has_output() && !from->awaits_flush) queue_for_flush(*from);
  if (from->link.needs_ticks()) want_tick();
  if (was_congested && !from->congested()) events_.on_room();
}

// What follows a broken record is lost, so the link can no longer keep its promise.
void Transport::receive_records(Peer& from, std::string_view records) {
  try {
    events_.on_records(from, records);
  } catch (const Error& error) {
    note_bad_frame(from.address, error.what());
    if (from.shortcut != nullptr) return;
    bus_->send(from.address, link_frame(from.link.header(FrameKind::reset)));
    lose(from, fmt::format("sent a malformed record ({})", error.what()));
  }
}

// Logs the first, second, fourth and so on, so that a flood cannot fill the log.
void Transport::note_bad_frame(std::string_view sender, std::string_view cause) {
  if (!std::has_single_bit(++counters_.bad_frames)) return;
  log::warn(fmt::format("refused a frame from {}: {:.300} ({} so far)", sender, cause,
                        counters_.bad_frames));
}

// A link sends again by itself whatever did not arrive, so only invitations need the news.
void Transport::on_returned(const Delivery& message, ReturnReason reason, std::string_view why) {
  if (message.body.starts_with(start_frame(FrameKind::invitation))) {
    Reader record(message.body.substr(2));
    try {
      events_.on_invitation_returned(record, reason == ReturnReason::unroutable ? "" : why);
    } catch (const DecodeError& error) {
      note_bad_frame("the bus", error.what());
    }
  } else if (reason == ReturnReason::refused) {
    const auto known = peers_.find(message.key);
    if (known != peers_.end()) lose(*known->second, fmt::format("cannot be reached: {}", why));
  }
}

void Transport::sync(std::function<void(const std::string&)> done) {
  syncs_.emplace(bus_->sync(), std::move(done));
}

void Transport::on_refused(std::string_view explanation) {
  if (syncs_.empty()) return log::error(explanation);
  // Later refusals mostly follow from the first.
  if (refusal_.empty()) refusal_ = explanation;
}

void Transport::on_synced(std::uint64_t ticket) {
  while (!syncs_.empty() && syncs_.begin()->first <= ticket) {
    syncs_.extract(syncs_.begin()).mapped()(std::exchange(refusal_, {}));
  }
}

bool Transport::all_acknowledged() const {
  return std::all_of(peers_.begin(), peers_.end(),
                     [](const auto& entry) { return entry.second->link.backlog_bytes() == 0; });
}

void Transport::probe_all() {
  for (const auto& [address, peer] : peers_) {
    peer->link.probe();
    if (peer->link.has_output() && !peer->awaits_flush) queue_for_flush(*peer);
  }
}

void Transport::say_goodbye() {
  for (const auto& [address, peer] : peers_) {
    if (peer->shortcut != nullptr) continue;
    if (const std::size_t left = peer->link.backlog_bytes(); left > 0) {
      log::warn(
          fmt::format("node {} has not acknowledged the last {} bytes", peer->node_name, left));
    }
    bus_->send(address, link_frame(peer->link.header(FrameKind::goodbye)));
  }
}

}  // namespace troupe::detail
