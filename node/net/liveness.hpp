#pragma once

#include <optional>

#include "net/peer_table.hpp"

namespace troupe::detail {

/// Tells a dead peer from a bus that is away, for one scheduler thread.
///
/// The node's heart beats to this thread too, through the bus. A peer's silence is counted in those
/// beats, so it does not grow while the bus is away, or while this thread is busy and not
/// listening.
class Liveness {
 public:
  Liveness(const NetContext& context, PeerTable& peers) : context_(context), peers_(peers) {}

  /// Keeps watch for as long as there are peers on other nodes.
  void start();
  /// Whether it has a timer set to see that the bus still works.
  [[nodiscard]] bool is_watching() const { return is_watching_; }

  /// Throws DecodeError if the sender may not vouch for that address.
  void on_heartbeat(std::string_view sender, std::string_view alive);
  /// A link's frame has come, so the bus works, even if beats are stuck behind such frames.
  void on_frame() { intervals_without_frames_ = 0; }
  /// The thread has chosen not to read the bus, which says nothing against it.
  void on_not_listening() { intervals_without_frames_ = 0; }
  void on_disconnected(std::string_view cause);
  void on_reconnected();

  /// When the bus last came back, or `now` while it is away and still within its grace.
  [[nodiscard]] TimePoint available_since(TimePoint now) const;

 private:
  void on_own_beat();
  void on_interval();

  const NetContext context_;
  PeerTable& peers_;
  bool is_watching_ = false;
  std::uint64_t intervals_without_beats_ = 0;
  std::uint64_t intervals_without_frames_ = 0;
  TimePoint last_own_beat_;
  std::optional<TimePoint> away_since_;
  TimePoint back_at_;
};

}  // namespace troupe::detail
