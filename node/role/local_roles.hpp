#pragma once

#include <boost/container/small_vector.hpp>
#include <map>

#include "role/parcel.hpp"
#include "session/plan.hpp"

namespace troupe::detail {

class RoleState;

/// The roles of one session that run on this thread and have not ended, by their addresses.
class LocalRoles {
 public:
  /// A message that overtook its receiver's introduction.
  struct Early {
    RoleAddress from;
    ParcelPtr parcel;
  };

  explicit LocalRoles(std::size_t slot_count);
  ~LocalRoles();

  [[nodiscard]] RoleState* find(RoleAddress address) const {
    return address.incarnation == 0 ? declared_[address.slot].get() : find_introduced(address);
  }
  [[nodiscard]] std::uint32_t size() const { return size_; }
  [[nodiscard]] std::vector<Ref<RoleState>> all() const;
  /// The oldest incarnation of an introduced slot, if any lives.
  [[nodiscard]] std::optional<std::uint32_t> oldest_of(Slot slot) const;

  void add(RoleState& role);
  void remove(RoleAddress address);

  /// Returns the cost of all that is now held for that slot.
  std::size_t hold_for_unborn(RoleAddress to, Early message);
  std::vector<Early> take_held_for(RoleAddress role);

 private:
  struct Introduced {
    std::map<std::uint32_t, Ref<RoleState>> living;
    std::map<std::uint32_t, std::vector<Early>> unborn;
    std::size_t unborn_cost = 0;
  };

  [[nodiscard]] RoleState* find_introduced(RoleAddress address) const;
  Introduced& introduced(Slot slot);

  boost::container::small_vector<Ref<RoleState>, 2> declared_;
  std::unique_ptr<std::map<Slot, Introduced>> introduced_;
  std::uint32_t size_ = 0;
};

}  // namespace troupe::detail
