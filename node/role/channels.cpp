#include "role/channels.hpp"

#include <vector>

namespace troupe::detail {

[[gnu::noinline]] Channel& Channels::add(RoleAddress peer) {
  if (table_.size() >= table_.bucket_count() + 2) {
    const std::size_t count = table_.bucket_count() * 4;
    auto buckets = std::make_unique<Table::bucket_type[]>(count);
    table_.rehash(Table::bucket_traits(buckets.get(), count));
    buckets_ = std::move(buckets);
  }
  return *table_.insert(*new Channel(peer)).first;
}

void Channels::move_last_candidate(std::size_t place) {
  candidates_.splice(std::next(candidates_.begin(), static_cast<std::ptrdiff_t>(place)),
                     candidates_, std::prev(candidates_.end()));
}

[[gnu::noinline]] void Channels::park(Channel& channel) {
  TROUPE_INVARIANT(!channel.is_parked() && channel.head() != nullptr);
  channel.unlink();
  channel.set_parked(true);
  ++parked_;
}

void Channels::unpark(Channel& channel) {
  if (!channel.is_parked()) return;
  channel.set_parked(false);
  --parked_;
  candidates_.push_back(channel);
}

[[gnu::noinline]] void Channels::mark_early(Channel& channel) {
  channel.unlink();
  early_.push_back(channel);
}

[[gnu::noinline]] void Channels::wake(std::uint32_t slot) {
  find_of_slot(slot, [&](Channel& channel) {
    unpark(channel);
    return false;
  });
}

void Channels::wake_all() {
  wake_early();
  if (parked_ == 0) return;
  for (Channel& channel : table_) unpark(channel);
  TROUPE_INVARIANT(parked_ == 0);
}

void Channels::forget_if(const std::function<bool(RoleAddress)>& chosen) {
  last_used_ = nullptr;
  std::vector<Channel*> stale;
  for (Channel& channel : table_) {
    if (channel.head() == nullptr && chosen(channel.peer())) stale.push_back(&channel);
  }
  for (Channel* const channel : stale) {
    table_.erase_and_dispose(table_.iterator_to(*channel), std::default_delete<Channel>());
  }
}

void Channels::forgive_credit() {
  for (Channel& channel : table_) channel.add_credit(channel.outstanding());
}

std::size_t Channels::clear() {
  last_used_ = nullptr;
  std::size_t left = 0;
  table_.clear_and_dispose([&](Channel* channel) {
    left += channel->drop_queue();
    delete channel;
  });
  parked_ = 0;
  return left;
}

}  // namespace troupe::detail
