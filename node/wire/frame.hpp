#pragma once

#include <cstdint>
#include <string>
#include <troupe/codec.hpp>

/// The bodies that nodes put on a bus. docs/wire.md describes them.
namespace troupe::detail {

inline constexpr std::uint8_t kWireVersion = 1;

enum class FrameKind : std::uint8_t {
  data,        ///< Numbered records.
  ack,         ///< Only the acknowledgement.
  resend,      ///< Frames after the acknowledged one are missing.
  probe,       ///< Asks whether all frames up to this number have come.
  reset,       ///< The sender does not know this link.
  goodbye,     ///< The sender is stopping.
  heartbeat,   ///< The address that follows is alive.
  invitation,  ///< One invitation, published to an exchange.
  piece,       ///< Part of one large record. It is numbered like data.
};

/// Whether frames of this kind have a place in their link's order.
constexpr bool is_numbered(FrameKind kind) {
  return kind == FrameKind::data || kind == FrameKind::piece;
}

/// What follows the version and the kind in every kind but a heartbeat and an invitation.
struct LinkHeader {
  FrameKind kind = FrameKind::data;
  /// Each end numbers its side of a link, so that one which was given up is not taken for its
  /// successor. 0 stands for "not heard yet".
  std::uint64_t epoch = 0;
  std::uint64_t peer_epoch = 0;
  std::uint64_t sequence = 0;
  std::uint64_t acknowledged = 0;
};

/// Headers are written at a fixed width, so that a stored frame's can be renewed in place.
inline constexpr std::size_t kLinkHeaderBytes = 2 + 4 * 9;
void write_link_header(char* out, const LinkHeader& header);
std::string link_frame(const LinkHeader& header);

/// The first two bytes of any frame.
std::string start_frame(FrameKind kind);
/// Both throw DecodeError.
FrameKind read_frame_kind(Reader& in);
LinkHeader read_link_header(FrameKind kind, Reader& in);

}  // namespace troupe::detail
