#include "net/peer.hpp"

#include <troupe/limits.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {

Peer::Peer(Address address, Distance distance, std::uint64_t number, std::unique_ptr<Route> route,
           FlushQueue& flush_queue)
    : address_(std::move(address)),
      number_(number),
      route_(std::move(route)),
      flush_queue_(flush_queue),
      node_name_(address_.text()),
      distance_(distance) {}

Peer::~Peer() { TROUPE_INVARIANT(holds_ == 0); }

void Peer::learn_name(std::string_view name) {
  if (!name.empty() && name != node_name_) node_name_ = clean_text(name, limits::kNameBytes);
}

bool Peer::transmit() {
  flushed_in_round_ = flush_queue_.round;
  return !is_lost_ && route_->transmit();
}

}  // namespace troupe::detail
