#pragma once

#include <memory>
#include <vector>

#include "base/ref.hpp"
#include "net/quota.hpp"
#include "net/route.hpp"
#include "wire/address.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

class Peer;

/// The peers whose routes have something to hand on at the end of the thread's turn.
struct FlushQueue {
  std::vector<Ref<Peer>> peers;
  std::uint64_t round = 1;
};

/// A scheduler thread, of this node or any other, as this thread knows it.
class Peer : public Counted<Peer> {
 public:
  enum class Distance : std::uint8_t { this_thread, this_node, other_node };

  /// A session's hold on a peer. Holds are counted so that the loss of a peer with no sessions
  /// costs no search.
  class Hold {
   public:
    Hold() = default;
    explicit Hold(Peer& peer) : peer_(&peer) { ++peer.holds_; }
    Hold(Hold&& other) noexcept = default;
    Hold& operator=(Hold&& other) noexcept {
      peer_.swap(other.peer_);
      return *this;
    }
    ~Hold() {
      if (peer_) --peer_->holds_;
    }

    Peer& operator*() const { return *peer_; }
    Peer* operator->() const { return peer_.get(); }
    [[nodiscard]] bool is(const Peer& peer) const { return peer_ == &peer; }

   private:
    Ref<Peer> peer_;
  };

  /// No other peer of this thread has had, or will have, the same number.
  Peer(Address address, Distance distance, std::uint64_t number, std::unique_ptr<Route> route,
       FlushQueue& flush_queue);
  virtual ~Peer();

  [[nodiscard]] const Address& address() const { return address_; }
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] bool is_self() const { return distance_ == Distance::this_thread; }
  [[nodiscard]] bool is_remote() const { return distance_ == Distance::other_node; }
  /// The name that its node gives itself, or else its address.
  [[nodiscard]] const std::string& node_name() const { return node_name_; }
  void learn_name(std::string_view name);
  [[nodiscard]] Quota& quota() { return quota_; }
  [[nodiscard]] bool is_held() const { return holds_ > 0; }
  /// Nothing more comes from a lost peer, or reaches it.
  [[nodiscard]] bool is_lost() const { return is_lost_; }

  /// The record leaves at the end of the thread's turn.
  template <class Record>
  void send(const Record& record) {
    if (is_lost_) return;
    // A session's failure does not wait behind its large messages, which nobody will read.
    if constexpr (requires { record.failure; }) route_->abandon(record.session);
    queue_for_flush();
    write_record(Writer(route_->place_for(stream_of(record), payload_bytes_of(record))), record);
  }
  /// After a user's message: the first of a turn leaves at once, since its handler may go on to
  /// compute for long. Those that follow gather into batches.
  void hurry() {
    if (flushed_in_round_ != flush_queue_.round || route_->has_full_batch()) transmit();
  }
  [[nodiscard]] bool is_congested(std::size_t payload_bytes) const {
    return route_->is_congested(payload_bytes) && !is_lost_;
  }

  void queue_for_flush() {
    if (!std::exchange(awaits_flush_, true)) flush_queue_.peers.emplace_back(this);
  }
  /// Returns whether it has to stay in the flush queue.
  bool flush() { return awaits_flush_ = transmit(); }
  [[nodiscard]] bool needs_ticks() const { return !is_lost_ && route_->needs_ticks(); }

 protected:
  [[nodiscard]] Route& route() const { return *route_; }
  void mark_lost() { is_lost_ = true; }

 private:
  bool transmit();

  const Address address_;
  const std::uint64_t number_;
  const std::unique_ptr<Route> route_;
  FlushQueue& flush_queue_;
  std::string node_name_;
  Quota quota_;
  std::uint64_t flushed_in_round_ = 0;
  std::size_t holds_ = 0;
  const Distance distance_;
  bool awaits_flush_ = false;
  bool is_lost_ = false;
};

}  // namespace troupe::detail
