#pragma once

#include <troupe/bus.hpp>

#include "net/peer.hpp"

namespace troupe::detail {

/// What this layer reports to the runtime above it.
class NetEvents {
 public:
  /// Each peer's records come once and in order. Throws for a record that is wrong.
  virtual void on_records(Peer& from, std::string_view records) = 0;
  virtual void on_invitation(std::string_view sender, Reader& record) = 0;
  /// The explanation is empty if nobody consumes the invitation.
  virtual void on_invitation_returned(Reader& record, std::string_view explanation) = 0;
  /// Nothing more comes from the peer or reaches it. The cause reads on from "node X ".
  virtual void on_peer_lost(Peer& peer, std::string_view cause) = 0;
  virtual void on_bus_back() = 0;
  /// A congested peer may have room again.
  virtual void on_room() = 0;

 protected:
  ~NetEvents() = default;
};

}  // namespace troupe::detail
