#pragma once

#include <atomic>
#include <troupe/detail/role_binding.hpp>

/// What `Node::play` and its Future are made of.
namespace troupe::detail {

/// The node's thread writes it until the role has ended, and the Future reads it afterwards.
struct EndOfRole {
  bool has_returned = false;
  std::atomic<bool> is_taken = false;
};

template <class T>
struct ValueOfRole : EndOfRole {
  std::optional<T> value;
};
template <>
struct ValueOfRole<void> : EndOfRole {};

struct PlayedRole {
  Protocol protocol;
  std::string role;
  /// Null for the dynamic API.
  RoleBinding (*bind)() = nullptr;
  std::function<void(Role&)> body;
  std::shared_ptr<EndOfRole> end;
};

template <class R>
RoleBinding bind_played_role() {
  return bind_role<FunctionActor<R>, R>(typename R::troupe_inbound{});
}

/// The function is shared, so that it need not be copyable.
template <class R, class T, class Function>
std::function<void(Role&)> body_that_keeps(std::shared_ptr<ValueOfRole<T>> state, Function play) {
  return [state, play = std::make_shared<Function>(std::move(play))](Role& role) {
    if constexpr (std::is_void_v<T>) {
      (*play)(static_cast<R&>(role));
    } else {
      state->value.emplace((*play)(static_cast<R&>(role)));
    }
  };
}

const std::string& name_of_role(const Protocol& protocol, std::uint32_t role);
bool wait_for_role(const Session& session, Duration timeout);
/// Waits, and throws unless there is a value for the caller to take.
void take_value(const Session& session, EndOfRole& end);

}  // namespace troupe::detail
