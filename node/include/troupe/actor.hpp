#pragma once

#include <stop_token>
#include <troupe/role.hpp>

namespace troupe {

namespace detail {
class ActorCell;
/// Whether the object is of that generated type.
bool is_role_of_type(const Role& role, const std::type_info& type);
}  // namespace detail

/// What `join` decides on.
struct Invitation {
  SessionId session;
  std::string_view protocol;
  std::string_view role;      ///< `S` or `W[3]`.
  std::string_view identity;  ///< The inviter, as the bus authenticated it.
  std::string_view node;      ///< The name that the inviting node gives itself.
  std::string_view encoded_arguments;

  /// The role's start arguments.
  [[nodiscard]] Value::List arguments() const;
};

/// A message outside any protocol.
struct PlainMessage {
  ActorRef sender;  ///< Empty if no actor sent it.
  std::string label;
  std::string encoded_payload;

  /// The payload as a tuple. Throws DecodeError if it has other types.
  template <class... T>
  [[nodiscard]] std::tuple<T...> as() const {
    std::tuple<T...> values;
    Reader in(encoded_payload);
    std::apply([&](T&... each) { read_list(in, each...); }, values);
    return values;
  }
};

struct TimerId {
  TimePoint due;
  std::uint64_t number = 0;

  auto operator<=>(const TimerId&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// What every actor has. An actor stays on one thread and its code gives way only where it waits,
/// so its members need no locks. None of these methods works in a constructor: use `started`.
class ActorBase {
 public:
  ActorBase() = default;
  ActorBase(const ActorBase&) = delete;
  ActorBase& operator=(const ActorBase&) = delete;
  virtual ~ActorBase();

  /// The actor's first turn. Its roles, messages and timers wait until this has returned, but for
  /// its roles in a session whose outcome this waits for.
  virtual void started() {}
  /// Offers to play the role, or declines. It may not wait.
  virtual bool join(const Invitation& /*invitation*/) { return true; }
  /// A plain message. By default it is logged as unhandled.
  virtual void receive(const PlainMessage& message);
  /// A message that broke the protocol has arrived and been dropped. By default, when monitors
  /// enforce, this throws, which fails the session and so tells the sender.
  virtual void wrong_message(Role& role, const Violation& violation);
  /// A `within` has run out. By default this throws; if it returns, the role waits on.
  virtual void timed_out(Role& role, const Violation& violation);
  /// A child session failed. By default this throws; if it returns, `Returned` is delivered.
  virtual void child_failed(Role& role, const Failure& failure);
  /// The role has reached its end, or its session was closed.
  virtual void ended(Role& /*role*/) {}
  virtual void failed(Role& /*role*/, const Failure& /*failure*/) {}
  /// The node has begun to shut down: the time to wind up long sessions.
  virtual void stopping() {}

  [[nodiscard]] ActorRef self() const;
  [[nodiscard]] TimePoint now() const;

  Session create(const Protocol& protocol, Cast cast = {});
  template <class P>
  Session create(Cast cast = {}) {
    return create(P::protocol(), std::move(cast));
  }
  /// A new actor on this thread, which lives until it quits.
  ActorRef spawn(std::string_view type);
  template <class... Values>
  void send(const ActorRef& to, std::string_view label, const Values&... values) {
    send_encoded(to, label, encode_list(values...));
  }

  TimerId after(Duration delay, std::function<void()> action);
  template <class Rep, class Period>
  TimerId after(std::chrono::duration<Rep, Period> delay, std::function<void()> action) {
    return after(detail::saturated(delay), std::move(action));
  }
  void cancel_timer(TimerId timer);
  /// Runs work that blocks on another thread, and suspends the caller until it returns or throws.
  /// The work may take a `std::stop_token`, which is set when the calling role's session fails or
  /// the node stops. Work that has not begun by then is dropped, and this throws.
  template <class Work>
  auto blocking(Work work) {
    const auto run = [&](std::stop_token stop) {
      if constexpr (std::is_invocable_v<Work&>) {
        return work();
      } else {
        return work(std::move(stop));
      }
    };
    using Result = decltype(run({}));
    if constexpr (std::is_void_v<Result>) {
      run_blocking(run);
    } else {
      std::optional<Result> result;
      run_blocking([&](std::stop_token stop) { result.emplace(run(std::move(stop))); });
      return std::move(*result);
    }
  }

  /// An actor that was spawned for an invitation goes when it has no role or timer left, unless it
  /// asks to stay.
  void keep_alive();
  /// Ends the actor after this turn. A role that it has not finished is a violation.
  void quit();

  /// Runs the action as one of this actor's other roles, in that role's next turn. Name the session
  /// if the actor plays the role in several. With a session it returns false, and drops the action,
  /// if the role has ended: a session can fail at any time, and that is no fault of the actor's.
  template <class R, class Action>
  void become(Action action) {
    become_as<R>(std::nullopt, false, std::move(action));
  }
  template <class R, class Action>
  bool become(SessionId session, Action action) {
    return become_as<R>(session, false, std::move(action));
  }
  /// The same, but each action waits, in order, until the role may send.
  template <class R, class Action>
  void become_when_ready(Action action) {
    become_as<R>(std::nullopt, true, std::move(action));
  }
  template <class R, class Action>
  bool become_when_ready(SessionId session, Action action) {
    return become_as<R>(session, true, std::move(action));
  }
  /// `become` in the dynamic API.
  bool become(SessionId session, std::string_view role, std::function<void(Role&)> action,
              bool when_ready = false);

 private:
  friend class detail::ActorCell;

  template <class R, class Action>
  bool become_as(std::optional<SessionId> session, bool when_ready, Action action) {
    return queue_as(R::troupe_protocol::protocol(), R::troupe_role, session, when_ready,
                    [action = std::move(action)](Role& role) mutable {
                      if (detail::is_role_of_type(role, typeid(R))) {
                        return void(action(static_cast<R&>(role)));
                      }
                      R typed{{role.troupe_state}};
                      action(typed);
                    });
  }
  bool queue_as(const Protocol& protocol, std::uint32_t role, std::optional<SessionId> session,
                bool when_ready, std::function<void(Role&)> action);
  void send_encoded(const ActorRef& to, std::string_view label, const std::string& payload);
  void run_blocking(const std::function<void(std::stop_token)>& work);
  [[nodiscard]] detail::ActorCell& cell() const;

  detail::ActorCell* cell_ = nullptr;
};

/// The base of an actor that plays generated roles, or none. For each role `R` it has either
///   void play(R& c, arguments...);     the whole role, in direct style; or
///   void start(R& c, arguments...);    optional, and
///   void on(R& c, Sender::label m);    for every message that the role can receive.
template <class Derived, class... Roles>
class Actor : public ActorBase {
 public:
  using troupe_roles = detail::TypeList<Roles...>;
};

/// The base of a handler-style actor for protocols that are loaded at run time.
class DynamicActor : public ActorBase {
 public:
  virtual void start(Role& /*role*/) {}
  virtual void on(Role& role, const Message& message) = 0;
};

}  // namespace troupe
