#pragma once

#include <algorithm>

#include "base/auto_unlink.hpp"
#include "base/id_table.hpp"
#include "role/parcel.hpp"

namespace troupe::detail {

/// Credit, in bytes of payload plus `Parcel::kOverhead` a message, for each sender and receiver.
inline constexpr std::uint32_t kCreditWindow = 1U << 20U;
/// How far a direct-style role may go beyond that while it has a message to read, since its peer
/// may be waiting for just that. A receiver takes no more than this and one more message.
inline constexpr std::uint32_t kCreditOverdraft = 64 * kCreditWindow;

/// A role's dealings with one other: the queue from it, and the credit towards it.
class Channel : public AutoUnlinkHook, public TableHook {
 public:
  explicit Channel(RoleAddress peer) : peer_(peer) {}
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel() { drop_queue(); }

  using AutoUnlinkHook::unlink;

  [[nodiscard]] RoleAddress peer() const { return peer_; }

  /// Null if the queue is empty.
  [[nodiscard]] const Parcel* head() const { return head_; }
  [[nodiscard]] std::uint32_t queued_cost() const { return queued_; }
  void push(ParcelPtr parcel) {
    queued_ += parcel->cost();
    if (head_ == nullptr) {
      head_ = parcel.get();
    } else {
      tail_->set_next(parcel.get());
    }
    tail_ = parcel.release();
  }
  ParcelPtr pop() {
    ParcelPtr parcel(std::exchange(head_, head_->next()));
    queued_ -= parcel->cost();
    unreturned_ += parcel->cost();
    return parcel;
  }
  /// Returns how many messages there were.
  std::size_t drop_queue() {
    std::size_t dropped = 0;
    for (; head_ != nullptr; ++dropped) pop();
    return dropped;
  }
  /// The credit to give back for what has been read: none until it is worth a record.
  std::uint32_t take_credit_due() {
    return unreturned_ >= kCreditWindow / 4 ? std::exchange(unreturned_, 0) : 0;
  }

  /// What has been sent, and not yet credited by the receiver.
  [[nodiscard]] std::uint32_t outstanding() const { return outstanding_; }
  void spend(std::uint32_t cost) { outstanding_ += cost; }
  void add_credit(std::uint32_t amount) { outstanding_ -= std::min(amount, outstanding_); }

  [[nodiscard]] bool is_parked() const { return is_parked_; }
  void set_parked(bool is_parked) { is_parked_ = is_parked; }

 private:
  const RoleAddress peer_;
  Parcel* head_ = nullptr;
  Parcel* tail_ = nullptr;
  std::uint32_t queued_ = 0;
  std::uint32_t unreturned_ = 0;
  std::uint32_t outstanding_ = 0;
  bool is_parked_ = false;
};

}  // namespace troupe::detail
