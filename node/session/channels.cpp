#include "session/channels.hpp"

namespace troupe::detail {

// The visitor may delete or relink the channel.
template <class Visit>
void Channels::for_each(Visit visit) {
  for (std::uint32_t bucket = 0; bucket <= mask_; ++bucket) {
    for (Channel* channel = buckets_[bucket]; channel != nullptr;) {
      visit(*std::exchange(channel, channel->next_in_bucket));
    }
  }
}

[[gnu::noinline]] Channel& Channels::add(RoleAddress peer) {
  if (++size_ > mask_ + 3) grow();
  auto* channel = new Channel;
  channel->peer = peer;
  channel->next_in_bucket = std::exchange(buckets_[peer.slot & mask_], channel);
  return *channel;
}

void Channels::grow() {
  const std::uint32_t mask = mask_ * 4 + 3;
  auto* buckets = new Channel*[std::size_t{mask} + 1]();
  for_each([&](Channel& channel) {
    channel.next_in_bucket = std::exchange(buckets[channel.peer.slot & mask], &channel);
  });
  if (mask_ != 0) delete[] buckets_;
  buckets_ = buckets;
  mask_ = mask;
}

[[gnu::noinline]] void Channels::park(Channel& channel) {
  channel.unlink();
  channel.parked = true;
  ++parked_;
}

void Channels::unpark(Channel& channel) {
  if (!std::exchange(channel.parked, false)) return;
  --parked_;
  candidates.push_back(channel);
}

[[gnu::noinline]] void Channels::mark_early(Channel& channel) {
  channel.unlink();
  early_.push_back(channel);
}

[[gnu::noinline]] void Channels::wake(std::uint32_t slot) {
  for (Channel* channel = first_like(slot); channel != nullptr; channel = channel->next_in_bucket) {
    if (channel->peer.slot == slot) unpark(*channel);
  }
}

void Channels::wake_all() {
  wake_early();
  if (parked_ > 0) for_each([&](Channel& channel) { unpark(channel); });
}

void Channels::forget_before(RoleAddress peer) {
  for (Channel** link = &buckets_[peer.slot & mask_]; *link != nullptr;) {
    Channel& channel = **link;
    if (channel.peer.slot == peer.slot && channel.peer.incarnation < peer.incarnation &&
        channel.head == nullptr) {
      delete std::exchange(*link, channel.next_in_bucket);
      --size_;
    } else {
      link = &channel.next_in_bucket;
    }
  }
}

void Channels::forgive_credit() {
  for_each([](Channel& channel) { channel.outstanding = 0; });
}

std::size_t Channels::clear() {
  std::size_t left = 0;
  for_each([&](Channel& channel) {
    for (; channel.head != nullptr; ++left) pop(channel);
    delete &channel;
  });
  if (mask_ != 0) delete[] buckets_;
  only_bucket_ = nullptr;
  buckets_ = &only_bucket_;
  mask_ = size_ = parked_ = 0;
  return left;
}

}  // namespace troupe::detail
