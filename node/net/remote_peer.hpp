#pragma once

#include "net/link_route.hpp"
#include "net/peer.hpp"
#include "net/silence.hpp"

namespace troupe::detail {

/// A peer on another node, which unlike this node's threads can be lost.
class RemotePeer final : public Peer {
 public:
  RemotePeer(const Address& address, std::uint64_t number, std::unique_ptr<LinkRoute> route,
             FlushQueue& flush_queue)
      : Peer(address, Distance::other_node, number, std::move(route), flush_queue) {}

  using Peer::mark_lost;

  [[nodiscard]] LinkRoute& route() const { return static_cast<LinkRoute&>(Peer::route()); }
  [[nodiscard]] Link& link() const { return route().link(); }
  [[nodiscard]] Silence& silence() { return silence_; }
  void flush_if_ready() {
    if (route().has_output()) queue_for_flush();
  }

  /// The address of its node's heart, if it has named one.
  [[nodiscard]] const std::string& heart() const { return heart_; }
  void set_heart(const Address& heart) { heart_ = heart.text(); }
  /// Addresses that became peers on this one's word alone.
  [[nodiscard]] std::vector<std::string>& named() { return named_; }

 private:
  Silence silence_;
  std::string heart_;
  std::vector<std::string> named_;
};

}  // namespace troupe::detail
