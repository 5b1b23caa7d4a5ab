#pragma once

#include <boost/intrusive/unordered_set.hpp>
#include <functional>

#include "role/channel.hpp"

namespace troupe::detail {

/// A role's channels, and which of their heads are worth judging.
///
/// A channel with a queue is a candidate, parked until the role turns to its sender, or early and
/// judged again after each step. So a step costs the same however many messages are held.
class Channels {
 public:
  Channels() = default;
  Channels(const Channels&) = delete;
  Channels& operator=(const Channels&) = delete;
  ~Channels() { clear(); }

  [[nodiscard]] Channel* find(RoleAddress peer) const {
    return find_of_slot(peer.slot, [&](const Channel& channel) {
      return channel.peer().incarnation == peer.incarnation;
    });
  }
  Channel& with(RoleAddress peer) {
    if (last_used_ == nullptr || last_used_->peer() != peer) {
      Channel* const found = find(peer);
      last_used_ = found != nullptr ? found : &add(peer);
    }
    return *last_used_;
  }
  /// The first that is chosen among the channels to a slot's incarnations, or null.
  template <class Chosen>
  Channel* find_of_slot(std::uint32_t slot, const Chosen& chosen) const {
    const std::size_t bucket = slot & (table_.bucket_count() - 1);
    for (auto each = table_.begin(bucket); each != table_.end(bucket); ++each) {
      if (each->peer().slot == slot && chosen(*each)) return &*each;
    }
    return nullptr;
  }
  [[nodiscard]] std::size_t size() const { return table_.size(); }

  void push(Channel& channel, ParcelPtr parcel) {
    if (channel.head() == nullptr) candidates_.push_back(channel);
    channel.push(std::move(parcel));
  }
  /// A channel with more goes to the back, so that no sender starves the others.
  ParcelPtr pop(Channel& channel) {
    ParcelPtr parcel = channel.pop();
    TROUPE_INVARIANT(!channel.is_parked() &&
                     (channel.head() == nullptr) == (channel.queued_cost() == 0));
    if (channel.head() != nullptr &&
        std::prev(candidates_.end()) == candidates_.iterator_to(channel)) {
      return parcel;
    }
    channel.unlink();
    if (channel.head() != nullptr) candidates_.push_back(channel);
    return parcel;
  }

  [[nodiscard]] bool has_candidates() const { return has_any(candidates_); }
  [[nodiscard]] const AutoUnlinkList<Channel>& candidates() const { return candidates_; }
  [[nodiscard]] auto first_candidate() { return candidates_.begin(); }
  [[nodiscard]] auto end_of_candidates() { return candidates_.end(); }
  /// Moves the last candidate to that place among them, as a simulation may.
  void move_last_candidate(std::size_t place);

  void park(Channel& channel);
  void mark_early(Channel& channel);
  [[nodiscard]] bool holds_any() const { return parked_ > 0 || has_any(early_); }
  /// Each makes held channels candidates again.
  void wake(std::uint32_t slot);
  void wake_early() { candidates_.splice(candidates_.end(), early_); }
  void wake_all();

  /// Drops the empty channels of the peers that are chosen.
  void forget_if(const std::function<bool(RoleAddress)>& chosen);
  void forgive_credit();
  /// Returns how many messages were left.
  std::size_t clear();

 private:
  /// A slot's incarnations share a bucket.
  struct SlotOf {
    std::size_t operator()(const Channel& channel) const { return channel.peer().slot; }
  };
  struct SamePeer {
    bool operator()(const Channel& left, const Channel& right) const {
      return left.peer() == right.peer();
    }
  };
  using Table = boost::intrusive::unordered_set<Channel, boost::intrusive::hash<SlotOf>,
                                                boost::intrusive::equal<SamePeer>,
                                                boost::intrusive::power_2_buckets<true>>;

  /// Cheaper than `empty`, which also allows for a list that was never initialised.
  static bool has_any(const AutoUnlinkList<Channel>& list) { return list.begin() != list.end(); }
  Channel& add(RoleAddress peer);
  void unpark(Channel& channel);

  AutoUnlinkList<Channel> candidates_, early_;
  /// Most roles have a few peers, and need no more than this.
  Table::bucket_type only_bucket_;
  std::unique_ptr<Table::bucket_type[]> buckets_;
  mutable Table table_{Table::bucket_traits(&only_bucket_, 1)};
  Channel* last_used_ = nullptr;
  std::uint32_t parked_ = 0;
};

}  // namespace troupe::detail
