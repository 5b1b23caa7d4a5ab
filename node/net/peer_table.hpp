#pragma once

#include <functional>
#include <map>

#include "net/mailbox_route.hpp"
#include "net/net_context.hpp"
#include "net/remote_peer.hpp"

namespace troupe::detail {

/// One scheduler thread's peers. It chooses each one's route, and keeps the routes moving.
class PeerTable {
 public:
  static constexpr std::size_t kMostPeers = 16'384;
  static constexpr std::size_t kMostNamedPeers = kMostPeers / 4;
  /// Control records cannot wait, so a peer that lets this much pile up is given up.
  static constexpr std::size_t kHopelessBytes = std::size_t{512} << 20U;

  using Remotes = std::map<Address, Ref<RemotePeer>, AddressOrder>;

  PeerTable(const NetContext& context, std::function<void()> on_remote_added);

  /// Each of the node's threads in turn, this one too, before any of them starts.
  void add_thread(const Address& address, Mailbox& mailbox, MailboxRoute::Receiver receive);
  [[nodiscard]] Peer& thread(std::size_t index) const { return *threads_[index]; }
  [[nodiscard]] Peer& self() const { return thread(context_.thread); }

  /// Made on first use. Throws Error for an address that cannot be one, or one peer too many.
  Peer& at(std::string_view address);
  /// The same for an address that another peer gives, which may name only so many that have not
  /// been heard from.
  Peer& named_by(Peer& namer, std::string_view address);
  [[nodiscard]] RemotePeer* find_remote(std::string_view address) const;
  [[nodiscard]] const Remotes& remotes() const { return remotes_; }

  /// The address of the heart of the peer's node, or an empty string.
  [[nodiscard]] std::string_view heart_of(const Peer& peer) const;
  /// Ignores an address that cannot be that peer's heart.
  void learn_heart(Peer& peer, std::string_view heart, bool is_hearsay);

  /// `peer_knows` if the peer itself has ended the link.
  void lose(RemotePeer& peer, std::string_view cause, bool peer_knows = false);
  void lose_each(const std::function<bool(RemotePeer&)>& chosen, std::string_view cause);

  void flush();
  /// Whether `flush` would send something now.
  [[nodiscard]] bool can_flush() const {
    return !flush_queue_.peers.empty() && context_.bus.writable();
  }
  /// Keeps ticks, and so `on_room`, coming for one more period.
  void want_tick();
  void probe_all();
  [[nodiscard]] bool all_acknowledged() const;
  void say_goodbye();

 private:
  [[nodiscard]] Peer* find(std::string_view address) const;
  void tick();

  const NetContext context_;
  const std::function<void()> on_remote_added_;
  /// What this thread's links tell their peers: the address of the node's heart, encoded.
  const std::string greeting_;
  FlushQueue flush_queue_;
  std::vector<Ref<Peer>> threads_;
  std::map<Address, Peer*, AddressOrder> threads_by_address_;
  Remotes remotes_;
  std::uint64_t last_number_ = 0;
  std::uint64_t last_epoch_ = 0;
  bool tick_set_ = false;
};

}  // namespace troupe::detail
