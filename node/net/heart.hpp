#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <troupe/bus.hpp>
#include <troupe/codec.hpp>
#include <troupe/detail/wakeup.hpp>

#include "net/silence.hpp"
#include "wire/address.hpp"

namespace troupe::detail {

/// Tells other nodes that this one lives, and hears the same from them. It has a connection and a
/// thread of its own, so a handler that computes for long does not look like a death.
///
/// Two hearts exchange one beat each way, however many threads their nodes have. A peer that has
/// named no heart gets a beat for each thread that has a link to it.
class Heart final : public BusListener {
 public:
  /// How often hearts beat, given the timeout that they must stay inside.
  static std::chrono::milliseconds interval_for(std::chrono::milliseconds failure_timeout);

  Heart(std::unique_ptr<Bus> bus, std::vector<Address> threads, std::chrono::milliseconds interval);
  ~Heart() override;

  [[nodiscard]] const Address& address() const { return address_; }
  [[nodiscard]] std::chrono::milliseconds interval() const { return interval_; }

  /// Without this call the owner calls `beat` and `listen` itself, as a simulation does.
  void start_thread(const std::string& node_name);
  void stop();
  void beat();
  /// Returns whether more may be waiting.
  bool listen() { return bus_->poll(*this); }
  void on_message(const Delivery& message) override;
  [[nodiscard]] bool has_news() const { return bus_->poll_interval().count() == 0; }

  /// The rest is for the node's scheduler threads, which give their index.
  void watch(std::size_t thread, const Address& peer);
  void unwatch(std::size_t thread, const Address& peer, bool peer_knows);
  /// Hearsay is only tried beside the peer's own beats, until that heart answers for the peer.
  void locate(const Address& peer, const Address& heart, bool is_hearsay);
  [[nodiscard]] Pulse pulse_of(const Address& peer) const;

 private:
  struct Thread {
    Address address;
    std::size_t peers = 0;
    std::uint64_t links_given_up = 0;
  };
  struct Watched {
    std::set<std::size_t> threads;
    std::optional<Address> heart;
    bool is_hearsay = true;
    Pulse pulse;
  };

  void hear_node(const Address& heart, Reader& in);
  [[nodiscard]] std::string beat_of_node(bool wants_answer) const;
  void serve();

  const std::unique_ptr<Bus> bus_;
  const Address address_;
  const std::chrono::milliseconds interval_;
  mutable std::mutex mutex_;
  std::vector<Thread> threads_;
  std::map<Address, Watched, AddressOrder> watched_;
  Wakeup stop_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace troupe::detail
