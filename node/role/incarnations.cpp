#include "role/incarnations.hpp"

namespace troupe::detail {

[[gnu::noinline]] std::uint32_t Incarnations::of(Slot slot, const Edge* edge) const {
  const std::uint32_t bit = roster_.lineage_of(slot);
  if (bit == kNone) return 0;
  if (slot == own_.slot) return own_.incarnation;
  return known_[bit] + (edge != nullptr ? edge->opens >> bit & 1U : 0);
}

// Incarnations are read in order. One is passed over only when it has ended with nothing to say.
[[gnu::noinline]] bool Incarnations::is_next(const Channel& channel, const Edge* edge,
                                             const Channels& channels) const {
  const RoleAddress sender = channel.peer();
  const std::uint32_t expected = of(sender.slot, edge);
  if (sender.incarnation == expected) return true;
  if (sender.incarnation < expected || expected == of(sender.slot, nullptr)) return false;
  if (sender.incarnation > roster_.retired_below(sender.slot)) return false;
  return channels.find_of_slot(sender.slot, [&](const Channel& other) {
    const std::uint32_t incarnation = other.peer().incarnation;
    return incarnation >= expected && incarnation < sender.incarnation && other.head() != nullptr;
  }) == nullptr;
}

// A role skips the rounds that it has no part in, so it learns the count from those who had.
std::vector<Slot> Incarnations::learn(const Edge& edge, const Parcel* message, RoleAddress sender) {
  std::vector<Slot> moved;
  const KnownIncarnations* const told = message != nullptr ? message->known() : nullptr;
  for (auto slot = static_cast<Slot>(roster_.declared_slot_count()); slot < roster_.slot_count();
       ++slot) {
    if (slot == own_.slot) continue;
    const std::uint32_t bit = roster_.lineage_of(slot);
    std::uint32_t newest = of(slot, &edge);
    if (told != nullptr && bit < told->size()) newest = std::max(newest, (*told)[bit]);
    if (message != nullptr && sender.slot == slot) newest = sender.incarnation;
    if (std::exchange(known_[bit], newest) != newest) moved.push_back(slot);
  }
  return moved;
}

}  // namespace troupe::detail
