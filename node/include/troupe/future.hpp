#pragma once

#include <troupe/detail/played_role.hpp>

namespace troupe {

/// The value of a role that `Node::play` has begun, for any thread. Its waits are like those of a
/// Session, and dropping it leaves the session running.
template <class T>
class Future {
 public:
  Future(Session session, std::shared_ptr<detail::ValueOfRole<T>> state)
      : session_(std::move(session)), state_(std::move(state)) {}

  /// Waits for the role's end, and moves its value out. Throws SessionFailed if the session failed
  /// before that, and SessionClosed if a close cut the function short.
  T get() {
    detail::take_value(session_, *state_);
    if constexpr (!std::is_void_v<T>) return std::move(*state_->value);
  }
  /// Whether `get` will return or throw at once by then.
  template <class Rep, class Period>
  [[nodiscard]] bool wait_for(std::chrono::duration<Rep, Period> timeout) const {
    return detail::wait_for_role(session_, detail::saturated(timeout));
  }
  /// For its id, to cancel it, or to wait for its other roles too.
  [[nodiscard]] Session session() const { return session_; }

 private:
  Session session_;
  std::shared_ptr<detail::ValueOfRole<T>> state_;
};

}  // namespace troupe
