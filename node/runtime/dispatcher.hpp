#pragma once

#include "net/net_events.hpp"

namespace troupe::detail {

class Worker;

/// Reads the records that reach one thread, and hands each to the session or actor that it is for.
class Dispatcher final : public NetEvents {
 public:
  explicit Dispatcher(Worker& worker) : worker_(worker) {}

  /// For the records that a thread may also send to itself, which it then handles at once.
  template <class Record>
  void tell(Peer& peer, const Record& record) {
    peer.is_self() ? handle(record, peer) : peer.send(record);
  }

 private:
  void on_records(Peer& from, std::string_view records) override;
  void on_invitation(std::string_view sender, Reader& record) override;
  void on_invitation_returned(Reader& record, std::string_view explanation) override;
  void on_peer_lost(Peer& peer, std::string_view cause) override;
  void on_bus_back() override;
  void on_room() override;

  void read_one_record(Peer& from, Reader& in);
  template <class Record>
  void pass_to_session(const Record& record, Peer& from, std::string_view bytes);
  void handle(const InviteRecord& record, Peer& from);
  void handle(const OfferRecord& record, Peer& from);
  void handle(const DeclineRecord& record, Peer& from);
  void handle(const StartRecord& record, Peer& from);
  void handle(const ReleaseRecord& record, Peer& from);
  void handle(const PlainRecord& record, Peer& from);

  Worker& worker_;
  KnownIncarnations known_scratch_;
};

}  // namespace troupe::detail
