#pragma once

#include <chrono>
#include <functional>
#include <initializer_list>
#include <memory>
#include <troupe/clock.hpp>
#include <troupe/failure.hpp>
#include <troupe/protocol.hpp>

namespace troupe {

namespace detail {
class SessionWatch;
}

/// Names an actor anywhere on the bus. It can travel in payloads and start arguments.
struct ActorRef {
  std::string address;  ///< The inbox of the scheduler thread that runs it.
  std::uint64_t id = 0;
  std::string type;

  explicit operator bool() const { return id != 0; }
  bool operator==(const ActorRef&) const = default;
  TROUPE_FIELDS(address, id, type)
};

/// Who plays one role of a new session.
struct Player {
  /// Any type that plays the role.
  explicit Player(std::string role);
  /// An actor of this type. For a group, `count` of them, which also sets the group's size.
  Player(std::string role, std::string type, std::int64_t count = 0);
  /// An actor that exists, or one for each member of a group.
  Player(std::string role, ActorRef actor);
  Player(std::string role, std::vector<ActorRef> actors);

  /// Start arguments, which the role's `start` or `play` takes after the role itself.
  template <class... Arguments>
  Player with(const Arguments&... values) && {
    arguments = encode_list(values...);
    return std::move(*this);
  }
  /// Puts the new actors on the creator's own scheduler thread, with no invitation on the bus.
  Player here() && {
    is_here = true;
    return std::move(*this);
  }

  std::string role;
  std::string type;
  std::int64_t count = 0;
  std::vector<ActorRef> actors;
  std::string arguments;  ///< One msgpack list, or empty for none.
  bool is_here = false;
};

/// How to fill a new session. A role that is not listed is open to any type that plays it.
struct Cast {
  Cast() = default;
  Cast(std::initializer_list<Player> players) : players(players) {}

  std::vector<Player> players;
  Parameters parameters;
  /// How long to keep inviting before the creation fails.
  std::chrono::milliseconds deadline{10'000};
  /// What logs and tools call the session besides its id, such as an order's number: up to 200
  /// bytes of UTF-8. Its child sessions have the same, unless their cast gives another.
  std::string label;
};

struct Outcome {
  std::optional<Failure> failure;
  /// Whether `close()` ended it.
  bool closed = false;

  [[nodiscard]] bool ok() const { return !failure; }
};

/// The creator's handle on a session, for any thread. Dropping it leaves the session running.
/// Inside an actor its waits suspend only the calling fiber.
class Session {
 public:
  explicit Session(std::shared_ptr<detail::SessionWatch> watch) : watch_(std::move(watch)) {}

  [[nodiscard]] SessionId id() const;
  /// Waits until every role is taken. Throws SessionFailed if the creation fails.
  void wait_started() const;
  /// The actor that plays `S` or `W[3]`. Waits as `wait_started` does.
  [[nodiscard]] ActorRef actor(std::string_view role) const;
  /// The actors of a group, ascending.
  [[nodiscard]] std::vector<ActorRef> actors(std::string_view role) const;

  Outcome wait() const;
  /// The outcome, if there is one by then.
  [[nodiscard]] std::optional<Outcome> wait_for(std::chrono::milliseconds timeout) const;
  template <class Rep, class Period>
  [[nodiscard]] std::optional<Outcome> wait_for(std::chrono::duration<Rep, Period> timeout) const {
    return wait_within(detail::saturated(timeout));
  }
  /// Waits, and throws SessionFailed unless the session ended well.
  void check() const;
  /// Calls back with the outcome: on the thread of the actor that asks, or else on the scheduler
  /// thread that created the session (at once, if it has ended).
  void then(std::function<void(const Outcome&)> callback) const;

  /// Fails the session for every role.
  void cancel(std::string reason) const;

  [[nodiscard]] detail::SessionWatch& troupe_watch() const { return *watch_; }

 private:
  [[nodiscard]] std::optional<Outcome> wait_within(Duration timeout) const;

  std::shared_ptr<detail::SessionWatch> watch_;
};

}  // namespace troupe
