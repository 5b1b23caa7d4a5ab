#pragma once

#include <map>
#include <troupe/testing.hpp>

#include "scheduler/timers.hpp"
#include "src/exchanges.hpp"
#include "testing/dice.hpp"

namespace troupe::detail {

struct ManualClock final : Clock {
  /// Not the epoch, which the runtime takes for "never".
  static constexpr TimePoint kStart{std::chrono::hours(1)};

  [[nodiscard]] TimePoint now() const override { return time; }

  TimePoint time = kStart;
};

/// A broker and the wires to it, on a manual clock. The checks, the routing and the quotas are the
/// real broker's code, so a connection that is down has no inbox and no bindings.
class SimulatedBus : public std::enable_shared_from_this<SimulatedBus> {
 public:
  SimulatedBus(std::shared_ptr<const Clock> clock, std::uint64_t seed);

  /// The connection's `poll_interval` is zero just when it has something to report.
  std::unique_ptr<Bus> connect(const std::string& identity);
  /// Breaks the connections of one identity, or of all. The longest outage has no end.
  void disconnect(std::optional<std::string_view> identity, Duration outage);
  /// When the last outage that has an end ends or ended.
  [[nodiscard]] TimePoint whole_from() const { return whole_from_; }

  BusFaults faults;
  /// Frames on their way, and reconnections. The owner fires them.
  Timers events;

 private:
  class Connection;

  [[nodiscard]] Connection* find(const std::string& address) const;
  void carry(Connection& sender, const bus::Request& message);
  void arrive(const std::string& sender, std::uint64_t breaks, std::string_view frame);

  std::shared_ptr<const Clock> clock_;
  Dice dice_;
  std::map<std::string, Connection*> connections_;
  bus::Exchanges exchanges_;
  std::uint64_t connections_made_ = 0;
  TimePoint whole_from_;
};

}  // namespace troupe::detail
