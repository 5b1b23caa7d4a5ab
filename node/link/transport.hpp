#pragma once

#include <map>
#include <troupe/node.hpp>

#include "link/heart.hpp"
#include "link/peer.hpp"
#include "scheduler/timers.hpp"

namespace troupe::detail {

/// What a Transport reports to the sessions above it.
class TransportEvents {
 public:
  /// Each peer's records come once and in order. May throw DecodeError.
  virtual void on_records(Peer& from, std::string_view records) = 0;
  virtual void on_invitation(const Delivery& delivery, Reader& record) = 0;
  virtual void on_invitation_returned(Reader& record, std::string_view explanation) = 0;
  /// Nothing more comes from the peer or reaches it. The cause reads on from "node X ".
  virtual void on_peer_lost(Peer& peer, std::string_view cause) = 0;
  virtual void on_bus_back() = 0;
  /// A congested peer may have room again.
  virtual void on_room() = 0;
  /// Anything that was published to an exchange other than an invitation.
  virtual bool on_published(const Delivery& delivery) = 0;

 protected:
  ~TransportEvents() = default;
};

/// How often hearts beat, given the timeout that they must stay inside.
std::chrono::milliseconds heartbeat_interval(const NodeOptions& options);

/// One scheduler thread's reliable links to all others, over one connection to the bus.
class Transport final : private BusListener {
 public:
  static constexpr std::size_t kMostPeers = 16'384;
  static constexpr std::size_t kMostNamedPeers = kMostPeers / 4;

  Transport(std::unique_ptr<Bus> bus, const NodeOptions& options, Timers& timers,
            NodeCounters& counters, TransportEvents& events);

  /// Both before the thread starts.
  void set_heart(Heart& heart) { heart_ = &heart; }
  void add_shortcut(const std::string& address, Shortcut& shortcut);

  [[nodiscard]] const std::string& address() const { return address_; }
  [[nodiscard]] Bus& bus() { return *bus_; }
  /// Made on first use. Throws Error for an address that cannot be one, or one peer too many.
  Peer& peer(std::string_view address);
  /// The same for an address that another peer gives, or with none, this thread. One peer may name
  /// only so many that have not been heard from.
  Peer& peer_named_by(Peer* namer, std::string_view address);

  /// Where to append one record for the peer. It leaves at the next `flush`.
  Writer record_for(Peer& peer) {
    if (!peer.awaits_flush) queue_for_flush(peer);
    return Writer(peer.shortcut != nullptr ? peer.shortcut->open : peer.link.open_frame());
  }
  /// After a user's message: the first of a round leaves at once, since its handler may go on to
  /// compute for long. Those that follow gather into frames.
  void hurry(Peer& peer) {
    const bool full = peer.shortcut != nullptr ? peer.shortcut->open.size() >= Link::kFrameBytes
                                               : peer.link.has_full_frame();
    if (full || peer.flushed_in_round != round_) transmit(peer);
  }
  void flush();
  /// Whether `flush` would send something now.
  [[nodiscard]] bool can_flush() const { return !flush_queue_.empty() && bus_->writable(); }
  bool poll() { return bus_->poll(*this); }
  void receive_records(Peer& from, std::string_view records);

  /// Calls back once the bus has done all that was asked of it, with what it refused, if anything.
  void sync(std::function<void(const std::string& refusal)> done);
  void abandon_syncs() { syncs_.clear(); }
  /// Keeps ticks, and so `on_room`, coming for one more period.
  void want_tick();

  /// When the bus last came back, or `now` while it is away and still within its grace.
  [[nodiscard]] TimePoint available_since(TimePoint now) const;
  [[nodiscard]] bool all_acknowledged() const;
  /// Whether it has a timer set to see that the bus still works.
  [[nodiscard]] bool is_watching() const { return watching_; }
  void probe_all();
  void say_goodbye();

 private:
  void on_message(const Delivery& message) override;
  void on_returned(const Delivery& message, ReturnReason reason, std::string_view why) override;
  void on_refused(std::string_view explanation) override;
  void on_synced(std::uint64_t ticket) override;
  void on_disconnected(std::string_view cause) override;
  void on_reconnected() override;

  void receive_link_frame(const Delivery& message, const LinkHeader& header, Reader& records);
  void receive_heartbeat(std::string_view sender, std::string_view alive);
  void queue_for_flush(Peer& peer);
  void transmit(Peer& peer);
  void tick();
  void watch_bus();
  void lose(Peer& peer, std::string_view cause);
  void lose_each(const std::function<bool(const Peer&)>& chosen, std::string_view cause);
  void note_bad_frame(std::string_view sender, std::string_view cause);

  std::unique_ptr<Bus> bus_;
  std::string address_;
  const NodeOptions& options_;
  Timers& timers_;
  NodeCounters& counters_;
  TransportEvents& events_;
  Heart* heart_ = nullptr;

  std::map<std::string, Ref<Peer>, std::less<>> peers_;
  std::vector<Ref<Peer>> flush_queue_;
  std::uint64_t last_epoch_ = 0;
  std::uint64_t round_ = 1;
  bool tick_set_ = false;

  std::map<std::uint64_t, std::function<void(const std::string&)>> syncs_;
  std::string refusal_;

  bool watching_ = false;
  std::uint32_t intervals_without_bus_ = 0;
  TimePoint last_own_beat_;
  std::optional<TimePoint> away_since_;
  TimePoint back_at_;
};

}  // namespace troupe::detail
