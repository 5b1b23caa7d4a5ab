#include "src/event_queue.hpp"

#include <fmt/core.h>

#include <utility>

#include "src/wire.hpp"

namespace troupe::bus {

Offer EventQueue::push(const Event& event) {
  if (event.kind == EventKind::message && bytes_ >= kBacklogBytes) return Offer::full;
  if (event.kind != EventKind::synced && bytes_ >= 2 * kBacklogBytes) {
    ++dropped_;
    return Offer::taken;
  }
  bytes_ += frames_.emplace_back(encode_event(event)).size() + kMessageOverheadBytes;
  return Offer::taken;
}

std::string EventQueue::pop() {
  if (dropped_ > 0) {
    const std::string text =
        fmt::format("{} requests failed, too many to keep; call poll between sends",
                    std::exchange(dropped_, 0));
    return encode_event({.kind = EventKind::refused, .text = text});
  }
  std::string frame = std::move(frames_.front());
  frames_.pop_front();
  bytes_ -= frame.size() + kMessageOverheadBytes;
  return frame;
}

}  // namespace troupe::bus
