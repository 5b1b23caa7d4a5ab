#pragma once

#include <array>
#include <span>
#include <troupe/clock.hpp>
#include <troupe/detail/message_type.hpp>
#include <troupe/detail/outline.hpp>
#include <troupe/session.hpp>
#include <variant>

namespace troupe {

namespace detail {
class RoleState;
}

using ActionKind = protocols::ActionKind;

/// A message of the dynamic API. The end of a child session arrives as one of kind `call_return`,
/// with the child protocol's name as its label.
struct Message {
  ActionKind kind = ActionKind::receive;
  std::string sender;  ///< `B` or `W[3]`.
  std::string label;
  Value::List payload;
};

/// The end of a child session, in the typed API.
struct Returned {
  std::string protocol;
  SessionId session;

  static constexpr detail::MessageIds troupe_ids{protocols::kNone, protocols::kNone,
                                                 protocols::kNone};
  TROUPE_FIELDS(protocol, session)
};

/// Something that the protocol lets a role do now.
struct Move {
  ActionKind kind = ActionKind::send;
  std::string peer;
  std::string label;
  std::string text;  ///< As `troupe fsm` prints it.
};

/// One actor's part in one session. Generated roles derive from it; by itself it is the dynamic
/// API. It is valid only during the call that it is passed to, and on that thread: later work
/// reaches a role by `become`. Any other use throws Error.
class Role {
 public:
  Role(detail::RoleState* state) : troupe_state(state) {}
  Role(const Role&) = delete;
  Role& operator=(const Role&) = delete;

  [[nodiscard]] SessionId session() const;
  /// See `Cast::label`.
  [[nodiscard]] std::string session_label() const;
  /// `B` or `W[3]`.
  [[nodiscard]] const std::string& role_name() const;
  /// This member's index in its group, and that of the last message's sender. 0 for single roles.
  [[nodiscard]] std::int64_t index() const;
  [[nodiscard]] std::int64_t sender_index() const;
  [[nodiscard]] std::int64_t parameter(const std::string& name) const;
  [[nodiscard]] Value::List arguments() const;
  /// The actor that plays `S` or `W[3]` in this session.
  [[nodiscard]] ActorRef actor_of(std::string_view role) const;
  [[nodiscard]] bool finished() const;
  [[nodiscard]] std::vector<Move> allowed() const;

  /// Sends, or connects where the protocol says so. Suspends while the receiver is too far behind.
  void send(std::string_view peer, std::string_view label, const Value::List& payload = {});
  void disconnect(std::string_view peer);
  /// Brings in a new actor of a type that this node hosts, or an actor of this thread.
  ActorRef introduce(const Player& player);
  /// Starts a child session and returns at once; its end arrives as `Returned`. The cast gives
  /// start arguments, and types for the `new` roles, which by default are of this actor's type.
  SessionId call(std::string_view protocol, Cast cast = {});

  /// Direct style: waits for whichever message comes.
  Message receive();
  /// Waits for one message, or for any of several and returns a `std::variant` of them.
  template <class... Messages>
  requires(sizeof...(Messages) > 0) auto receive() {
    return receive_one_of<Messages...>(std::nullopt);
  }
  /// The same from one member of a group.
  template <class... Messages>
  auto receive_from(std::int64_t member) {
    return receive_one_of<Messages...>(member);
  }
  /// Whether `receive()` would return without waiting.
  [[nodiscard]] bool can_receive();

  /// Suspends this role. A failure of the session cuts it short.
  void sleep(Duration duration);
  template <class Rep, class Period>
  void sleep(std::chrono::duration<Rep, Period> duration) {
    sleep(detail::saturated(duration));
  }
  /// Says that the send which this handler owes comes later.
  void defer();
  /// Says so once and for all, for a role that `become` or timers drive.
  void defer_always();
  /// Ends the session normally for all, once what was sent has been read. It is legal only where
  /// the protocol has no end left to reach.
  void close();
  /// Fails the session on purpose.
  void cancel(std::string reason);

  /// For generated code. Null once the role has ended.
  detail::RoleState* const troupe_state;

 private:
  using Store = void (*)(void* result, void* value);

  void receive_typed(std::span<const detail::MessageType* const> types,
                     std::optional<std::int64_t> member, const Store* stores, void* result);

  template <class First, class... Others>
  auto receive_one_of(std::optional<std::int64_t> member) {
    using Result =
        std::conditional_t<sizeof...(Others) == 0, First, std::variant<First, Others...>>;
    static constexpr std::array kTypes{&detail::kMessageType<First>,
                                       &detail::kMessageType<Others>...};
    static constexpr std::array<Store, kTypes.size()> kStores{&store<Result, First>,
                                                              &store<Result, Others>...};
    Result result{};
    receive_typed(kTypes, member, kStores.data(), &result);
    return result;
  }

  template <class Result, class M>
  static void store(void* result, void* value) {
    *static_cast<Result*>(result) = std::move(*static_cast<M*>(value));
  }
};

}  // namespace troupe
