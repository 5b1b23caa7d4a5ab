#pragma once

#include <deque>
#include <map>

#include "net/link.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

/// Feeds large records to a link a piece at a time, so that other streams' records pass between the
/// pieces. Later records of the same stream wait here too, and so keep their order.
class Splitter {
 public:
  /// A record with a larger payload goes in pieces.
  static constexpr std::size_t kLargestWholePayload = 2 * Link::kFrameBytes;
  /// The records that may be partly sent at once.
  static constexpr std::size_t kMostUnderWay = 4;

  [[nodiscard]] bool takes(const SessionId& stream, std::size_t payload_bytes) const {
    return payload_bytes > kLargestWholePayload || (!streams_.empty() && streams_.contains(stream));
  }
  /// Where to write one record that it `takes`.
  std::string& place_for(const SessionId& stream, std::size_t payload_bytes);
  /// Drops the stream's records, and withdraws what the link has had of one.
  void abandon(const SessionId& stream, Link& link);
  /// Gives the link what it has room for; to a peer that takes no pieces, everything whole.
  void feed(Link& link, bool in_pieces);

  [[nodiscard]] bool empty() const { return streams_.empty(); }
  [[nodiscard]] std::size_t waiting_bytes() const { return waiting_bytes_; }

 private:
  struct Waiting {
    std::string record;
    std::size_t cost = 0;
    bool is_large = false;
  };
  struct Stream {
    std::deque<Waiting> records;
    std::size_t sent_bytes = 0;  ///< Of the first record.
  };

  /// Returns whether the record has now left whole.
  static bool send_piece(const SessionId& id, Stream& stream, Link& link);

  std::map<SessionId, Stream> streams_;
  std::deque<SessionId> turns_;
  std::size_t waiting_bytes_ = 0;
};

}  // namespace troupe::detail
