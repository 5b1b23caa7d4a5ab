#include "net/peer_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>

namespace troupe::detail {
namespace {

constexpr std::chrono::milliseconds kLinkTick{20};

}  // namespace

PeerTable::PeerTable(const NetContext& context, std::function<void()> on_remote_added)
    : context_(context),
      on_remote_added_(std::move(on_remote_added)),
      greeting_(context.heart != nullptr ? encode(context.heart->address().text()) : "") {}

void PeerTable::add_thread(const Address& address, Mailbox& mailbox,
                           MailboxRoute::Receiver receive) {
  auto route = std::make_unique<MailboxRoute>(mailbox, std::move(receive));
  const auto distance =
      threads_.size() == context_.thread ? Peer::Distance::this_thread : Peer::Distance::this_node;
  Peer& peer = *threads_.emplace_back(
      new Peer(address, distance, ++last_number_, std::move(route), flush_queue_));
  peer.learn_name(context_.options.name);
  threads_by_address_.emplace(address, &peer);
}

RemotePeer* PeerTable::find_remote(std::string_view address) const {
  const auto found = remotes_.find(address);
  return found != remotes_.end() ? found->second.get() : nullptr;
}

Peer* PeerTable::find(std::string_view address) const {
  const auto found = threads_by_address_.find(address);
  return found != threads_by_address_.end() ? found->second : find_remote(address);
}

Peer& PeerTable::at(std::string_view text) {
  if (Peer* const known = find(text)) return *known;
  const Address address(text);
  if (threads_.size() + remotes_.size() > kMostPeers) {
    throw Error(fmt::format("a scheduler thread talks to {} others at most", kMostPeers));
  }
  auto route = std::make_unique<LinkRoute>(context_.bus, address, Link(++last_epoch_, greeting_),
                                           context_.counters.frames_resent);
  const Ref<RemotePeer> made =
      new RemotePeer(address, ++last_number_, std::move(route), flush_queue_);
  remotes_.emplace(address, made);
  made->flush_if_ready();
  if (context_.heart != nullptr) context_.heart->watch(context_.thread, address);
  on_remote_added_();
  return *made;
}

Peer& PeerTable::named_by(Peer& namer, std::string_view address) {
  if (!namer.is_remote() || find(address) != nullptr) return at(address);
  std::vector<std::string>& named = static_cast<RemotePeer&>(namer).named();
  if (named.size() == kMostNamedPeers) {
    std::erase_if(named, [&](const std::string& each) {
      const RemotePeer* const known = find_remote(each);
      return known == nullptr || known->link().has_heard_peer();
    });
  }
  if (named.size() == kMostNamedPeers) {
    throw Error(fmt::format("it has named {} addresses that never spoke", kMostNamedPeers));
  }
  Peer& made = at(address);
  named.emplace_back(address);
  return made;
}

std::string_view PeerTable::heart_of(const Peer& peer) const {
  if (peer.is_remote()) return static_cast<const RemotePeer&>(peer).heart();
  return context_.heart != nullptr ? std::string_view(context_.heart->address()) : "";
}

void PeerTable::learn_heart(Peer& peer, std::string_view heart, bool is_hearsay) {
  if (!peer.is_remote() || peer.is_lost() || context_.heart == nullptr) return;
  auto& remote = static_cast<RemotePeer&>(peer);
  if (!remote.heart().empty()) return;
  if (!Address::is_valid(heart) || !peer.address().has_identity_of(heart)) return;
  const Address address(heart);
  if (!is_hearsay) remote.set_heart(address);
  remote.silence().expect_beats();
  context_.heart->locate(peer.address(), address, is_hearsay);
}

void PeerTable::lose(RemotePeer& peer, std::string_view cause, bool peer_knows) {
  if (peer.is_lost()) return;
  const Ref<RemotePeer> keep = &peer;
  peer.mark_lost();
  remotes_.erase(peer.address());
  if (context_.heart != nullptr) {
    context_.heart->unwatch(context_.thread, peer.address(), peer_knows);
  }
  context_.events.on_peer_lost(peer, cause);
  context_.events.on_room();
}

void PeerTable::lose_each(const std::function<bool(RemotePeer&)>& chosen, std::string_view cause) {
  std::vector<Ref<RemotePeer>> lost;
  for (const auto& [address, peer] : remotes_) {
    if (chosen(*peer)) lost.push_back(peer);
  }
  for (const Ref<RemotePeer>& peer : lost) {
    log::warn(fmt::format("node {} {}", peer->node_name(), cause));
    lose(*peer, cause);
  }
}

void PeerTable::flush() {
  std::erase_if(flush_queue_.peers, [&](const Ref<Peer>& peer) {
    const bool stays = peer->flush();
    if (!tick_set_ && peer->needs_ticks()) want_tick();
    return !stays;
  });
  ++flush_queue_.round;
}

void PeerTable::want_tick() {
  if (std::exchange(tick_set_, true)) return;
  context_.timers.at(context_.options.clock->now() + kLinkTick, [this] { tick(); });
}

void PeerTable::tick() {
  tick_set_ = false;
  for (const auto& [address, peer] : remotes_) {
    if (!peer->link().needs_ticks()) continue;
    peer->link().tick();
    peer->flush_if_ready();
    want_tick();
  }
  lose_each([](RemotePeer& peer) { return peer.route().backlog_bytes() > kHopelessBytes; },
            "has stopped acknowledging what it is sent");
  context_.events.on_room();
}

void PeerTable::probe_all() {
  for (const auto& [address, peer] : remotes_) {
    peer->link().probe();
    peer->flush_if_ready();
  }
}

bool PeerTable::all_acknowledged() const {
  return std::all_of(remotes_.begin(), remotes_.end(),
                     [](const auto& entry) { return entry.second->route().backlog_bytes() == 0; });
}

void PeerTable::say_goodbye() {
  for (const auto& [address, peer] : remotes_) {
    if (const std::size_t left = peer->route().backlog_bytes(); left > 0) {
      log::warn(
          fmt::format("node {} has not acknowledged the last {} bytes", peer->node_name(), left));
    }
    peer->route().send_last_word(FrameKind::goodbye);
  }
}

}  // namespace troupe::detail
