#include "net/link_route.hpp"

namespace troupe::detail {

static_assert(Route::kBatchBytes == Link::kFrameBytes &&
              Route::kCongestedBytes > Link::kWindowBytes);

LinkRoute::LinkRoute(Bus& bus, Address address, Link link, std::uint64_t& frames_resent)
    : bus_(bus),
      address_(std::move(address)),
      link_(std::move(link)),
      frames_resent_(frames_resent) {}

std::string& LinkRoute::place_for(const SessionId& stream, std::size_t payload_bytes) {
  if (splitter_.takes(stream, payload_bytes)) [[unlikely]] {
    return splitter_.place_for(stream, payload_bytes);
  }
  return link_.open_frame();
}

// A creator chooses its session's id, and must not be able to drop plain messages by it.
void LinkRoute::abandon(const SessionId& stream) {
  if (stream != kPlainStream) splitter_.abandon(stream, link_);
}

bool LinkRoute::transmit() {
  if (can_feed()) splitter_.feed(link_, takes_pieces_);
  while (link_.has_output() && bus_.writable()) bus_.send(address_, *link_.next_frame());
  frames_resent_ += link_.take_resent();
  return link_.has_output();
}

bool LinkRoute::is_congested(std::size_t payload_bytes) const {
  return link_.backlog_bytes() > kCongestedBytes ||
         (payload_bytes > Splitter::kLargestWholePayload &&
          splitter_.waiting_bytes() > kMostWaitingBytes);
}

void LinkRoute::send_last_word(FrameKind kind) {
  bus_.send(address_, link_frame(link_.header(kind)));
}

bool LinkRoute::has_output() const { return link_.has_output() || can_feed(); }

}  // namespace troupe::detail
