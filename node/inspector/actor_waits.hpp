#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <troupe/failure.hpp>

namespace troupe::detail {

/// What one thread's actors wait for, apart from their roles' messages.
class ActorWaits : public std::enable_shared_from_this<ActorWaits> {
 public:
  struct Waits {
    std::multiset<SessionId> sessions;
    /// Blocking work, and waits with a timeout.
    std::size_t self_ending = 0;
  };

  /// The wait lasts as long as the result does.
  std::shared_ptr<void> add(std::uint64_t actor, std::optional<SessionId> session) {
    Waits& waits = by_actor_[actor];
    if (session) waits.sessions.insert(*session);
    if (!session) ++waits.self_ending;
    return {&waits, [self = shared_from_this(), actor, session](Waits* left) {
              if (session) left->sessions.erase(left->sessions.find(*session));
              if (!session) --left->self_ending;
              if (left->sessions.empty() && left->self_ending == 0) self->by_actor_.erase(actor);
            }};
  }

  [[nodiscard]] const std::map<std::uint64_t, Waits>& by_actor() const { return by_actor_; }

 private:
  std::map<std::uint64_t, Waits> by_actor_;
};

}  // namespace troupe::detail
