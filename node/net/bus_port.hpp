#pragma once

#include <map>

#include "net/liveness.hpp"
#include "net/peer_table.hpp"

namespace troupe::detail {

/// Reads one scheduler thread's connection to the bus, and hands each thing to the part it is for.
class BusPort final : private BusListener {
 public:
  BusPort(const NetContext& context, PeerTable& peers, Liveness& liveness)
      : context_(context), peers_(peers), liveness_(liveness) {}

  /// Returns whether more may be ready.
  bool poll() { return context_.bus.poll(*this); }
  /// Hands a peer's records up, by whichever route they came. A wrong one ends the link.
  void receive_records(Peer& from, std::string_view records);

  /// Hands over whatever is published to this exchange and reaches this thread.
  void subscribe(const std::string& exchange, std::function<void(const Delivery&)> handler);
  /// Calls back once the bus has done all that was asked of it, with what it refused, if anything.
  void sync(std::function<void(const std::string& refusal)> done);
  void drop_callbacks();

 private:
  void on_message(const Delivery& message) override;
  void on_returned(const Delivery& message, ReturnReason reason, std::string_view why) override;
  void on_refused(std::string_view explanation) override;
  void on_synced(std::uint64_t ticket) override;
  void on_disconnected(std::string_view cause) override { liveness_.on_disconnected(cause); }
  void on_reconnected() override { liveness_.on_reconnected(); }

  /// Applies the rules on epochs. Returns null if the frame belongs to no link.
  RemotePeer* peer_for(std::string_view sender, const LinkHeader& header);
  void receive_link_frame(const Delivery& message, const LinkHeader& header, Reader& rest);
  void receive_piece(RemotePeer& from, Reader& piece);
  void refuse_records(Peer& from, std::string_view cause);
  void note_bad_frame(std::string_view sender, std::string_view cause);

  const NetContext context_;
  PeerTable& peers_;
  Liveness& liveness_;
  std::map<std::string, std::function<void(const Delivery&)>, std::less<>> subscriptions_;
  std::map<std::uint64_t, std::function<void(const std::string&)>> syncs_;
  std::string refusal_;
};

}  // namespace troupe::detail
