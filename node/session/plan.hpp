#pragma once

#include <troupe/detail/monitor.hpp>
#include <troupe/session.hpp>

namespace troupe::detail {

using protocols::kNone;
using protocols::Slot;

/// A cast that has been checked against its protocol. Making one needs no scheduler thread.
class Plan {
 public:
  /// Throws Error for a cast that cannot be right.
  Plan(Protocol protocol, Cast cast);

  [[nodiscard]] const Protocol& protocol() const { return protocol_; }
  [[nodiscard]] const std::shared_ptr<const protocols::Instance>& instance() const {
    return instance_;
  }
  [[nodiscard]] std::chrono::milliseconds deadline() const { return cast_.deadline; }
  [[nodiscard]] const std::string& label() const { return cast_.label; }
  /// Null for a slot that is open to any type.
  [[nodiscard]] const Player* player_at(Slot slot) const;
  /// Null unless the slot is cast as an actor that exists.
  [[nodiscard]] const ActorRef* actor_at(Slot slot) const;

 private:
  Protocol protocol_;
  std::shared_ptr<const protocols::Instance> instance_;
  Cast cast_;
  /// For each role, its place among the cast's players, or kNone if it is left open.
  std::vector<std::uint32_t> player_of_;
};

/// The slots of the roles that a protocol declares. Those of introduced roles follow them.
std::size_t count_declared_slots(const protocols::Instance& instance);

}  // namespace troupe::detail
