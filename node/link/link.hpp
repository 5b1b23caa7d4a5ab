#pragma once

#include <deque>
#include <optional>

#include "link/frame.hpp"

namespace troupe::detail {

/// One end of an ordered, exactly-once stream of frames over a bus that may lose, repeat or delay
/// them. It does no I/O: its owner feeds it headers and ticks, and asks what to send.
class Link {
 public:
  /// A frame is closed once it is this large, so that a long burst is pipelined.
  static constexpr std::size_t kFrameBytes = std::size_t{64} << 10U;
  /// The most that is on its way and not yet acknowledged.
  static constexpr std::size_t kWindowBytes = std::size_t{4} << 20U;

  explicit Link(std::uint64_t epoch) : epoch_(epoch) {}

  /// The frame that records are appended to. Everything appended between two `next_frame` calls
  /// leaves together, which is all the batching there is.
  std::string& open_frame() {
    if (open_.empty() || open_.size() >= kFrameBytes) begin_frame();
    return open_;
  }
  [[nodiscard]] bool has_full_frame() const { return open_.size() >= kFrameBytes; }
  /// The next frame to put on the bus, valid until the next call.
  std::optional<std::string_view> next_frame();
  [[nodiscard]] bool has_output() const;

  /// Takes in a header of this link. Returns true if the frame's records are the next to deliver.
  bool receive(const LinkHeader& header, std::size_t frame_bytes);
  /// Called every 20 ms while `needs_ticks`.
  void tick();
  [[nodiscard]] bool needs_ticks() const { return !unacknowledged_.empty() || received_bytes_ > 0; }
  /// Asks the peer at once what it is missing, as after a reconnection.
  void probe();

  [[nodiscard]] LinkHeader header(FrameKind kind) const;
  [[nodiscard]] std::size_t backlog_bytes() const { return sealed_bytes_ + open_.size(); }
  /// Returns the number of frames resent since the last call.
  std::uint64_t take_resent() { return std::exchange(resent_, 0); }

 private:
  static constexpr std::uint32_t kFirstProbeTicks = 5;
  static constexpr std::uint32_t kLongestProbeTicks = 50;

  void begin_frame();
  void seal();
  void acknowledge(std::uint64_t sequence);
  [[nodiscard]] bool can_send_data() const;
  std::string_view control_frame(FrameKind kind);

  std::uint64_t epoch_;
  std::uint64_t peer_epoch_ = 0;

  std::string open_;
  std::string spare_;
  std::string control_;
  std::deque<std::string> unacknowledged_;
  std::size_t sealed_bytes_ = 0;
  std::size_t last_sealed_bytes_ = 0;
  std::size_t in_flight_bytes_ = 0;
  std::uint64_t acknowledged_ = 0;
  std::uint64_t sent_ = 0;
  std::uint64_t highest_sent_ = 0;
  std::uint64_t resent_ = 0;
  std::uint32_t quiet_ticks_ = 0;
  std::uint32_t probe_ticks_ = kFirstProbeTicks;
  bool wants_probe_ = false;

  std::uint64_t received_ = 0;
  std::size_t received_bytes_ = 0;  // since the last acknowledgement
  bool wants_ack_ = false;
  bool wants_resend_ = false;
  bool gap_reported_ = false;
};

}  // namespace troupe::detail
