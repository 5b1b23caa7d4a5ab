#include "net/splitter.hpp"

#include <algorithm>

#include "base/invariant.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kCostOfWaiting = 128;

void add_piece(Link& link, const SessionId& stream, std::size_t left, std::string_view bytes) {
  Writer out(link.open_piece());
  Codec<SessionId>::write(out, stream);
  out.natural(left);
  out.bytes(bytes);
}

}  // namespace

std::string& Splitter::place_for(const SessionId& stream, std::size_t payload_bytes) {
  const auto [entry, is_new] = streams_.try_emplace(stream);
  if (is_new) turns_.push_back(stream);
  Waiting& waiting = entry->second.records.emplace_back();
  waiting.cost = payload_bytes + kCostOfWaiting;
  waiting.is_large = payload_bytes > kLargestWholePayload;
  waiting.record.reserve(waiting.cost);
  waiting_bytes_ += waiting.cost;
  return waiting.record;
}

void Splitter::abandon(const SessionId& stream, Link& link) {
  const auto dropped = streams_.extract(stream);
  if (!dropped) return;
  if (dropped.mapped().sent_bytes > 0) add_piece(link, stream, 0, {});
  for (const Waiting& waiting : dropped.mapped().records) waiting_bytes_ -= waiting.cost;
  std::erase(turns_, stream);
}

bool Splitter::send_piece(const SessionId& id, Stream& stream, Link& link) {
  const std::string_view record = stream.records.front().record;
  const std::string_view piece = record.substr(stream.sent_bytes, Link::kFrameBytes);
  stream.sent_bytes += piece.size();
  add_piece(link, id, record.size() - stream.sent_bytes, piece);
  return stream.sent_bytes == record.size();
}

// The first few streams take turns, and one that has finished a record goes to the back.
void Splitter::feed(Link& link, bool in_pieces) {
  while (!turns_.empty() && link.has_room_for_piece()) {
    const SessionId id = turns_.front();
    turns_.pop_front();
    Stream& stream = streams_.at(id);
    if (in_pieces && !send_piece(id, stream, link)) {
      const auto place = static_cast<std::ptrdiff_t>(std::min(turns_.size(), kMostUnderWay - 1));
      turns_.insert(turns_.begin() + place, id);
      continue;
    }
    if (!in_pieces) link.open_frame() += stream.records.front().record;
    stream.sent_bytes = 0;
    while (true) {
      waiting_bytes_ -= stream.records.front().cost;
      stream.records.pop_front();
      if (stream.records.empty() || stream.records.front().is_large) break;
      link.open_frame() += stream.records.front().record;
    }
    stream.records.empty() ? void(streams_.erase(id)) : turns_.push_back(id);
  }
  TROUPE_INVARIANT(turns_.size() == streams_.size() && streams_.empty() == (waiting_bytes_ == 0));
}

}  // namespace troupe::detail
