#pragma once

#include <troupe/detail/role_binding.hpp>

namespace troupe::detail {

/// The `Role` objects that one actor's code is given for one of its type's roles. They last as long
/// as the actor, so a callback that has kept one past its role's end gets an error, not a crash.
class RoleObjects {
 public:
  RoleObjects() = default;
  RoleObjects(const RoleObjects&) = delete;
  RoleObjects& operator=(const RoleObjects&) = delete;
  ~RoleObjects();

  /// While callbacks are pending that may still hold a spare one, the oldest is used only if there
  /// are many.
  Role& take(const RoleBinding& binding, RoleState& state, bool has_callbacks);
  /// From here on the object stands for no role.
  void give_back(const RoleBinding& binding, Role& object);

 private:
  /// The object follows it in memory.
  struct Cell {
    Cell* next;
  };

  Cell* take_oldest();

  Cell* newest_spare_ = nullptr;  // a ring, so that the oldest is next
  std::size_t spares_ = 0;
};

}  // namespace troupe::detail
