#include "role/role_objects.hpp"

namespace troupe::detail {

RoleObjects::~RoleObjects() {
  while (spares_ > 0) ::operator delete(take_oldest());
}

RoleObjects::Cell* RoleObjects::take_oldest() {
  Cell* const oldest = newest_spare_->next;
  newest_spare_->next = oldest->next;
  --spares_;
  return oldest;
}

Role& RoleObjects::take(const RoleBinding& binding, RoleState& state, bool has_callbacks) {
  constexpr std::size_t kMostKeptForCallbacks = 1024;
  Cell* const cell = spares_ > (has_callbacks ? kMostKeptForCallbacks : 0)
                         ? take_oldest()
                         : new (::operator new(sizeof(Cell) + binding.object.size)) Cell;
  return binding.object.make(cell + 1, &state);
}

void RoleObjects::give_back(const RoleBinding& binding, Role& object) {
  binding.object.make(&object, nullptr);
  Cell* const cell = reinterpret_cast<Cell*>(&object) - 1;
  cell->next = spares_++ == 0 ? cell : std::exchange(newest_spare_->next, cell);
  newest_spare_ = cell;
}

}  // namespace troupe::detail
