#include "role/incarnations.hpp"

namespace troupe::detail {
namespace {

std::span<const std::uint32_t> known_in(const Parcel* message) {
  if (message == nullptr || message->known() == nullptr) return {};
  return *message->known();
}

}  // namespace

protocols::Origin Incarnations::origin_of(const Channel& channel, const Channels& channels) const {
  const RoleAddress sender = channel.peer();
  protocols::Origin origin{sender.incarnation, known_in(channel.head())};
  if (sender.incarnation == 0 || sender.incarnation > roster_.retired_below(sender.slot))
    return origin;
  origin.were_silent = [sender, &channels](std::uint32_t first) {
    return channels.find_of_slot(sender.slot, [&](const Channel& other) {
      const std::uint32_t number = other.peer().incarnation;
      return number >= first && number < sender.incarnation && other.head() != nullptr;
    }) == nullptr;
  };
  return origin;
}

[[gnu::noinline]] void Incarnations::meet(protocols::Monitor& monitor, const Edge& edge,
                                          const Parcel* message, RoleAddress other) {
  const protocols::Origin origin{other.incarnation, known_in(message)};
  const bool has_origin = message != nullptr || edge.kind == protocols::ActionKind::introduce;
  peer_ = has_origin ? other.incarnation : monitor.incarnation(edge.peer, &edge);
  monitor.meet(edge, has_origin ? &origin : nullptr);
  if (message == nullptr) monitor.stamp(edge, stamp_);
}

[[gnu::noinline]] void Incarnations::tidy(const protocols::Monitor& monitor, Channels& channels) {
  if (channels.size() < tidy_at_) return;
  channels.forget_if([&](RoleAddress peer) {
    return peer.incarnation != 0 && !monitor.remembers(peer.slot, peer.incarnation);
  });
  tidy_at_ = 2 * channels.size() + kSpareChannels;
}

}  // namespace troupe::detail
