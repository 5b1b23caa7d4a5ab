#pragma once

#include <troupe/bus.hpp>

#include "net/joiner.hpp"
#include "net/link.hpp"
#include "net/route.hpp"
#include "net/splitter.hpp"
#include "wire/address.hpp"

namespace troupe::detail {

/// The way to another node: a link whose frames cross the bus.
class LinkRoute final : public Route {
 public:
  /// Large records wait for their turn up to this much, before their senders do.
  static constexpr std::size_t kMostWaitingBytes = std::size_t{64} << 20U;

  /// The bus and the counter must outlive its use.
  LinkRoute(Bus& bus, Address address, Link link, std::uint64_t& frames_resent);

  std::string& place_for(const SessionId& stream, std::size_t payload_bytes) override;
  void abandon(const SessionId& stream) override;
  [[nodiscard]] bool has_full_batch() const override { return link_.has_full_frame(); }
  bool transmit() override;
  [[nodiscard]] bool is_congested(std::size_t payload_bytes) const override;
  [[nodiscard]] bool needs_ticks() const override { return link_.needs_ticks(); }

  [[nodiscard]] Link& link() { return link_; }
  [[nodiscard]] Joiner& joiner() { return joiner_; }
  /// The peer has greeted this end, which shows that it takes pieces.
  void allow_pieces() { takes_pieces_ = true; }
  /// Sends a frame that is outside the link's order: a reset or a goodbye.
  void send_last_word(FrameKind kind);
  [[nodiscard]] bool has_output() const;
  [[nodiscard]] std::size_t backlog_bytes() const {
    return link_.backlog_bytes() + splitter_.waiting_bytes();
  }

 private:
  [[nodiscard]] bool can_feed() const {
    return !splitter_.empty() && link_.knows_peer() && link_.has_room_for_piece();
  }

  Bus& bus_;
  const Address address_;
  Link link_;
  Splitter splitter_;
  Joiner joiner_;
  std::uint64_t& frames_resent_;
  bool takes_pieces_ = false;
};

}  // namespace troupe::detail
