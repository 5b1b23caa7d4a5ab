#pragma once

#include <troupe/role.hpp>

/// The bases of what generated roles have as members: `c.Seller` and `c.Worker[i]`.
namespace troupe::detail {

/// A payload parameter that refuses C++'s silent conversions: a real for an int, a pointer for a
/// bool.
template <class T>
struct Strictly {
  template <class From>
  requires(std::is_arithmetic_v<From>&& std::is_same_v<T, bool> == std::is_same_v<From, bool> &&
           (std::is_floating_point_v<T> || std::is_integral_v<From>)) Strictly(From given)
      : value(static_cast<T>(given)) {}

  T value;
};

struct MemberRange {
  std::int64_t first, count;
};

MemberRange members_of(RoleState* state, std::uint32_t role);
void send_typed(RoleState* state, std::uint32_t role, std::int64_t member, const MessageType& type,
                void* value, std::size_t size);
void disconnect_from(RoleState* state, std::uint32_t role, std::int64_t member);

/// Given the `troupe_state` of any object for a role, that of the one which outlasts the role.
RoleState* const& lasting_place_of(RoleState* const& member);

/// Finds a role through its `Role` object, which outlasts it, so that a handle which was copied and
/// kept past the role's end throws as the object does.
class StateInRole {
 public:
  StateInRole(RoleState* const& member)
      : member_(member != nullptr ? &lasting_place_of(member) : &member) {}
  operator RoleState*() const { return *member_; }

 private:
  RoleState* const* member_;
};

struct PeerHandle {
  static constexpr std::int64_t kEveryMember = INT64_MIN;

  template <class M>
  void troupe_send(M message) const {
    send_typed(troupe_state, troupe_role, troupe_member, kMessageType<M>, &message,
               encoded_size(message));
  }

  template <class M>
  void troupe_send_to_members(M message) const {
    if (troupe_member != kEveryMember) return troupe_send(std::move(message));
    const auto [first, count] = members_of(troupe_state, troupe_role);
    for (std::int64_t member = first; member < first + count; ++member) {
      PeerHandle{troupe_state, troupe_role, member}.troupe_send(message);
    }
  }

  void troupe_disconnect() const { disconnect_from(troupe_state, troupe_role, troupe_member); }

  StateInRole troupe_state;
  std::uint32_t troupe_role;
  std::int64_t troupe_member = 0;
};

template <class Member>
struct GroupHandle {
  /// One member, by the index that the protocol gives it.
  Member operator[](std::int64_t index) const { return {{troupe_state, troupe_role, index}}; }
  /// Every member, ascending.
  [[nodiscard]] Member all() const { return (*this)[PeerHandle::kEveryMember]; }
  [[nodiscard]] std::int64_t size() const { return members_of(troupe_state, troupe_role).count; }

  StateInRole troupe_state;
  std::uint32_t troupe_role;
};

}  // namespace troupe::detail
