#pragma once

#include <boost/container/small_vector.hpp>

#include "role/role_state.hpp"

namespace troupe::detail {

/// The roles that this thread has offered to play in a session that has not started. Several types
/// may each offer one for the same slot.
class Offers {
 public:
  explicit Offers(std::size_t declared_slot_count) : by_slot_(declared_slot_count) {}

  [[nodiscard]] bool empty() const { return count_ == 0; }
  [[nodiscard]] bool has(Slot slot, std::string_view actor_type) const {
    return slot < by_slot_.size() && std::ranges::any_of(by_slot_[slot], [&](const auto& role) {
             return role->actor().type_name() == actor_type;
           });
  }
  void add(Ref<RoleState> role) {
    by_slot_[role->address().slot].push_back(std::move(role));
    ++count_;
  }
  /// Null if that actor has made no such offer.
  Ref<RoleState> take(Slot slot, std::uint64_t actor) {
    if (slot >= by_slot_.size()) return nullptr;
    auto& offers = by_slot_[slot];
    const auto found = std::find_if(offers.begin(), offers.end(),
                                    [&](const auto& role) { return role->actor().id() == actor; });
    if (found == offers.end()) return nullptr;
    Ref<RoleState> role = std::move(*found);
    offers.erase(found);
    --count_;
    return role;
  }

 private:
  boost::container::small_vector<boost::container::small_vector<Ref<RoleState>, 1>, 2> by_slot_;
  std::size_t count_ = 0;
};

}  // namespace troupe::detail
