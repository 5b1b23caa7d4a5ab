#include "role/local_roles.hpp"

#include "role/role_state.hpp"

namespace troupe::detail {

LocalRoles::LocalRoles(std::size_t slot_count) : declared_(slot_count) {}

LocalRoles::~LocalRoles() { TROUPE_INVARIANT(size_ == 0); }

LocalRoles::Introduced& LocalRoles::introduced(Slot slot) {
  if (!introduced_) introduced_ = std::make_unique<std::map<Slot, Introduced>>();
  return (*introduced_)[slot];
}

[[gnu::noinline]] RoleState* LocalRoles::find_introduced(RoleAddress address) const {
  if (!introduced_) return nullptr;
  const auto slot = introduced_->find(address.slot);
  if (slot == introduced_->end()) return nullptr;
  const auto role = slot->second.living.find(address.incarnation);
  return role != slot->second.living.end() ? role->second.get() : nullptr;
}

std::vector<Ref<RoleState>> LocalRoles::all() const {
  std::vector<Ref<RoleState>> roles;
  if (size_ == 0) return roles;
  for (const Ref<RoleState>& role : declared_) {
    if (role) roles.push_back(role);
  }
  if (introduced_) {
    for (const auto& [slot, each] : *introduced_) {
      for (const auto& [incarnation, role] : each.living) roles.push_back(role);
    }
  }
  TROUPE_INVARIANT(roles.size() == size_);
  return roles;
}

std::optional<std::uint32_t> LocalRoles::oldest_of(Slot slot) const {
  const auto& living = introduced_->at(slot).living;
  return living.empty() ? std::nullopt : std::optional(living.begin()->first);
}

void LocalRoles::add(RoleState& role) {
  const auto [slot, incarnation] = role.address();
  TROUPE_INVARIANT(find(role.address()) == nullptr);
  (incarnation == 0 ? declared_[slot] : introduced(slot).living[incarnation]) = &role;
  ++size_;
}

void LocalRoles::remove(RoleAddress address) {
  TROUPE_INVARIANT(find(address) != nullptr);
  --size_;
  if (address.incarnation == 0) return declared_[address.slot].reset();
  introduced(address.slot).living.erase(address.incarnation);
}

std::size_t LocalRoles::hold_for_unborn(RoleAddress to, Early message) {
  Introduced& slot = introduced(to.slot);
  slot.unborn_cost += message.parcel->cost();
  slot.unborn[to.incarnation].push_back(std::move(message));
  return slot.unborn_cost;
}

std::vector<LocalRoles::Early> LocalRoles::take_held_for(RoleAddress role) {
  Introduced& slot = introduced(role.slot);
  auto held = slot.unborn.extract(role.incarnation);
  if (!held) return {};
  for (const Early& message : held.mapped()) slot.unborn_cost -= message.parcel->cost();
  return std::move(held.mapped());
}

}  // namespace troupe::detail
