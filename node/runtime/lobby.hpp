#pragma once

#include "net/peer.hpp"
#include "runtime/offers.hpp"

namespace troupe::detail {

/// What a session holds on one thread until it starts: the offers made here, and the records of
/// parties that have started already.
class Lobby {
 public:
  struct EarlyRecord {
    Peer::Hold from;
    std::string bytes;
    Charge charge;
  };

  explicit Lobby(std::size_t declared_slot_count) : offers_(declared_slot_count) {}

  [[nodiscard]] Offers& offers() { return offers_; }

  /// The start then shows whether that sender is a party at all. Throws Error past the limit.
  void hold(Peer& from, std::string_view record, std::size_t most_mib) {
    if (from.quota().held_mib() >= most_mib) {
      throw Error("it sent more ahead of a session's start than --max-held-mib-per-peer allows");
    }
    early_.push_back({Peer::Hold(from), std::string(record),
                      from.quota().charge_bytes(record.size() + sizeof(EarlyRecord))});
  }
  std::vector<EarlyRecord> take_early() {
    for (EarlyRecord& record : early_) record.charge = {};
    return std::exchange(early_, {});
  }

 private:
  Offers offers_;
  std::vector<EarlyRecord> early_;
};

}  // namespace troupe::detail
