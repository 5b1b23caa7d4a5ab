#pragma once

#include <boost/intrusive/list.hpp>

#include "link/peer.hpp"
#include "session/parcel.hpp"

namespace troupe::detail {

/// Credit, in bytes of payload plus `Parcel::kOverhead` a message, for each sender and receiver.
inline constexpr std::uint32_t kCreditWindow = 1U << 20U;
/// How far a direct-style role may go beyond that while it has a message to read, since its peer
/// may be waiting for just that. A receiver takes no more than this and one more message.
inline constexpr std::uint32_t kCreditOverdraft = 64 * kCreditWindow;

using AutoUnlinkHook =
    boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;
template <class T>
using AutoUnlinkList = boost::intrusive::list<T, boost::intrusive::constant_time_size<false>>;

/// A role's dealings with one other: the queue from it, and the credit towards it.
struct Channel : AutoUnlinkHook {
  RoleAddress peer;
  Parcel* head = nullptr;
  Parcel* tail = nullptr;
  Channel* next_in_bucket = nullptr;
  Peer* source = nullptr;         ///< Whom the queue is charged to; null on this thread.
  std::uint32_t queued = 0;       ///< The cost of the queue.
  std::uint32_t unreturned = 0;   ///< Read, and not yet credited to the sender.
  std::uint32_t outstanding = 0;  ///< Sent, and not yet credited by the receiver.
  bool parked = false;
};

/// A role's channels, and which of their heads are worth judging.
///
/// A channel with a queue is a candidate, parked until the role turns to its sender, or early and
/// judged again after each step. So a step costs the same however many messages are held.
class Channels {
 public:
  Channels() = default;
  Channels(const Channels&) = delete;
  ~Channels() { clear(); }

  [[nodiscard]] Channel* find(RoleAddress peer) const {
    Channel* channel = first_like(peer.slot);
    while (channel != nullptr &&
           (channel->peer.slot != peer.slot || channel->peer.incarnation != peer.incarnation)) {
      channel = channel->next_in_bucket;
    }
    return channel;
  }
  Channel& with(RoleAddress peer) {
    Channel* const found = find(peer);
    return found != nullptr ? *found : add(peer);
  }
  /// The chain that holds every incarnation of this slot, among others.
  [[nodiscard]] Channel* first_like(std::uint32_t slot) const { return buckets_[slot & mask_]; }
  [[nodiscard]] std::uint32_t size() const { return size_; }

  void push(Channel& channel, ParcelPtr parcel) {
    channel.queued += parcel->cost;
    if (channel.source != nullptr) channel.source->held_bytes += parcel->cost;
    if (channel.head == nullptr) candidates.push_back(channel);
    (channel.head == nullptr ? channel.head : channel.tail->next) = parcel.get();
    channel.tail = parcel.release();
  }

  /// A channel with more goes to the back, so that no sender starves the others.
  ParcelPtr pop(Channel& channel) {
    ParcelPtr parcel(channel.head);
    channel.head = parcel->next;
    channel.queued -= parcel->cost;
    channel.unreturned += parcel->cost;
    if (channel.source != nullptr) channel.source->held_bytes -= parcel->cost;
    if (channel.head != nullptr && !candidates.empty() && &candidates.back() == &channel)
      return parcel;
    channel.unlink();
    if (channel.head != nullptr) candidates.push_back(channel);
    return parcel;
  }

  void park(Channel& channel);
  void mark_early(Channel& channel);
  [[nodiscard]] bool holds_any() const { return parked_ > 0 || !early_.empty(); }
  /// Each makes held channels candidates again.
  void wake(std::uint32_t slot);
  void wake_early() { candidates.splice(candidates.end(), early_); }
  void wake_all();

  /// Drops the empty channels of a slot's incarnations below this one.
  void forget_before(RoleAddress peer);
  void forgive_credit();
  /// Returns how many messages were left.
  std::size_t clear();

  AutoUnlinkList<Channel> candidates;

 private:
  Channel& add(RoleAddress peer);
  void grow();
  void unpark(Channel& channel);
  template <class Visit>
  void for_each(Visit visit);

  AutoUnlinkList<Channel> early_;
  Channel* only_bucket_ = nullptr;
  Channel** buckets_ = &only_bucket_;
  std::uint32_t mask_ = 0;
  std::uint32_t size_ = 0;
  std::uint32_t parked_ = 0;
};

}  // namespace troupe::detail
