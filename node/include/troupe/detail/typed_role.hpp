#pragma once

#include <troupe/detail/type_lists.hpp>
#include <troupe/role.hpp>

namespace troupe::detail {

/// The base of a generated role. It warns of a wait for a message that is not among `Inbound`.
template <class... Inbound>
class TypedRole : public Role {
  template <class... Messages>
  static constexpr bool troupe_can_get = !any_holds({!kIsIn<Messages, TypeList<Inbound...>>...});

 public:
  TypedRole(RoleState* state) : Role(state) {}

  Message receive() { return Role::receive(); }

  template <class... Messages>
  requires(sizeof...(Messages) > 0 && troupe_can_get<Messages...>) auto receive() {
    return Role::receive<Messages...>();
  }
  template <class... Messages>
  requires(troupe_can_get<Messages...>) auto receive_from(std::int64_t member) {
    return Role::receive_from<Messages...>(member);
  }

  template <class... Messages>
  requires(!troupe_can_get<Messages...>)
      [[deprecated("the protocol never gives this role one of these messages")]] auto receive() {
    return Role::receive<Messages...>();
  }
  template <class... Messages>
  requires(!troupe_can_get<Messages...>)
      [[deprecated("the protocol never gives this role one of these messages")]] auto receive_from(
          std::int64_t member) {
    return Role::receive_from<Messages...>(member);
  }
};

}  // namespace troupe::detail
