#pragma once

#include <string>
#include <troupe/failure.hpp>

namespace troupe::detail {

/// One way for records to reach a peer, once and in the order of their stream.
class Route {
 public:
  /// A batch leaves once it is this large, so that a long burst is pipelined.
  static constexpr std::size_t kBatchBytes = std::size_t{64} << 10U;
  /// Senders wait while more than this has not been taken by the peer.
  static constexpr std::size_t kCongestedBytes = std::size_t{8} << 20U;

  virtual ~Route() = default;

  /// Where to append one record, which has that many bytes of payload.
  virtual std::string& place_for(const SessionId& stream, std::size_t payload_bytes) = 0;
  /// Drops what the stream has waiting, if that can still be done.
  virtual void abandon(const SessionId& /*stream*/) {}
  [[nodiscard]] virtual bool has_full_batch() const = 0;
  /// Hands on as much as can leave now, and returns whether more is ready to.
  virtual bool transmit() = 0;
  /// Whether a sender with that many bytes of payload should wait.
  [[nodiscard]] virtual bool is_congested(std::size_t payload_bytes) const = 0;
  /// Whether it has work that only the passing of time brings on.
  [[nodiscard]] virtual bool needs_ticks() const { return false; }
};

}  // namespace troupe::detail
