#pragma once

#include <deque>
#include <optional>
#include <utility>

#include "wire/frame.hpp"

namespace troupe::detail {

/// One end of an ordered, exactly-once stream of frames over a bus that may lose, repeat or delay
/// them. It does no I/O: its owner feeds it headers and ticks, and asks what to send.
class Link {
 public:
  /// A frame is closed once it is this large, so that a long burst is pipelined.
  static constexpr std::size_t kFrameBytes = std::size_t{64} << 10U;
  /// The most that is on its way and not yet acknowledged.
  static constexpr std::size_t kWindowBytes = std::size_t{4} << 20U;
  /// The most pieces that are on their way. Other streams' records wait behind no more than these.
  static constexpr std::size_t kMostPieces = 16;

  /// The greeting follows the header of each ack, resend and probe. A link that has one begins with
  /// a probe, which shows whether the peer has one too.
  explicit Link(std::uint64_t epoch, std::string greeting = {})
      : epoch_(epoch), greeting_(std::move(greeting)), wants_probe_(!greeting_.empty()) {}

  /// The frame that records are appended to. Everything appended between two `next_frame` calls
  /// leaves together, which is all the batching there is.
  std::string& open_frame() {
    if (open_.empty() || open_.size() >= kFrameBytes || open_is_piece_) begin_frame();
    return open_;
  }
  /// A frame of its own for the fields of one piece.
  std::string& open_piece();
  [[nodiscard]] bool has_room_for_piece() const { return pieces_ < kMostPieces; }
  [[nodiscard]] bool has_full_frame() const { return open_.size() >= kFrameBytes; }
  /// The next frame to put on the bus, valid until the next call.
  std::optional<std::string_view> next_frame();
  [[nodiscard]] bool has_output() const;

  /// Takes in a header of this link. Returns true if the frame's records are the next to deliver.
  bool receive(const LinkHeader& header, std::size_t frame_bytes);
  /// Called every 20 ms while `needs_ticks`.
  void tick();
  [[nodiscard]] bool needs_ticks() const { return awaits_answer() || received_bytes_ > 0; }
  /// Asks the peer at once what it is missing, as after a reconnection.
  void probe();
  /// Probes until the peer answers, which it does with a reset if it has given this link up.
  void verify();
  [[nodiscard]] bool has_heard_peer() const { return peer_epoch_ != 0; }
  /// Whether the peer would have greeted this end by now, if it has a greeting.
  [[nodiscard]] bool knows_peer() const {
    return has_heard_control_ || received_ >= kFramesBeforeKnown || greeting_.empty();
  }

  [[nodiscard]] LinkHeader header(FrameKind kind) const;
  [[nodiscard]] std::size_t backlog_bytes() const { return sealed_bytes_ + open_.size(); }
  /// Returns the number of frames resent since the last call.
  std::uint64_t take_resent() { return std::exchange(resent_, 0); }

 private:
  static constexpr std::uint32_t kFirstProbeTicks = 5;
  static constexpr std::uint32_t kLongestProbeTicks = 50;
  /// An older peer in a busy exchange lets every answer ride on its data.
  static constexpr std::uint64_t kFramesBeforeKnown = 8;

  [[nodiscard]] bool awaits_answer() const {
    return !unacknowledged_.empty() || is_in_doubt_ || !knows_peer();
  }
  void check_invariants() const;
  void begin_frame();
  void seal();
  void acknowledge(std::uint64_t sequence);
  [[nodiscard]] bool can_send_data() const;
  std::string_view control_frame(FrameKind kind);

  std::uint64_t epoch_;
  std::uint64_t peer_epoch_ = 0;
  std::string greeting_;

  std::string open_;
  std::string spare_;
  std::string control_;
  std::deque<std::string> unacknowledged_;
  std::size_t sealed_bytes_ = 0;
  std::size_t last_sealed_bytes_ = 0;
  std::size_t in_flight_bytes_ = 0;
  std::size_t pieces_ = 0;
  std::uint64_t acknowledged_ = 0;
  std::uint64_t sent_ = 0;
  std::uint64_t highest_sent_ = 0;
  std::uint64_t resent_ = 0;
  std::uint32_t quiet_ticks_ = 0;
  std::uint32_t probe_ticks_ = kFirstProbeTicks;
  bool wants_probe_;
  bool open_is_piece_ = false;
  bool is_in_doubt_ = false;

  std::uint64_t received_ = 0;
  std::size_t received_bytes_ = 0;  // since the last acknowledgement
  bool wants_ack_ = false;
  bool wants_resend_ = false;
  bool gap_reported_ = false;
  bool owes_answer_ = false;
  bool has_heard_control_ = false;
};

}  // namespace troupe::detail
