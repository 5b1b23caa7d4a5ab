#pragma once

#include <troupe/actor.hpp>

/// Ties an actor's member functions to a role, and turns what is missing into a readable error.
namespace troupe::detail {

struct Inbound {
  const MessageType* type;
  void (*handle)(ActorBase& actor, Role& role, void* value);  ///< Null in direct style.
};

/// How to make the object that a role's code is given: a generated one, or a plain `Role`.
struct RoleObjectType {
  const std::type_info* identity;
  std::size_t size;
  Role& (*make)(void* storage, RoleState* state);
};

template <class R>
inline constexpr RoleObjectType kRoleObjectType = {
    &typeid(R), sizeof(R),
    [](void* storage, RoleState* state) -> Role& { return *new (storage) R{{state}}; }};

struct RoleBinding {
  Protocol protocol;
  std::uint32_t role = 0;
  bool is_direct = false;
  /// `play` or `start`, given the encoded start arguments.
  void (*start)(ActorBase& actor, Role& role, std::string_view arguments) = nullptr;
  /// Empty for the dynamic API.
  std::vector<Inbound> inbound;
  RoleObjectType object = kRoleObjectType<Role>;
};

/// Throws an Error that says which role was given the wrong arguments.
[[noreturn]] void refuse_arguments(const Role& role, const DecodeError& cause);

template <class... Arguments>
std::tuple<Arguments...> decode_arguments(const Role& role, std::string_view encoded) {
  std::tuple<Arguments...> values;
  try {
    Reader in(encoded);
    std::apply([&](Arguments&... each) { read_list(in, each...); }, values);
  } catch (const DecodeError& cause) {
    refuse_arguments(role, cause);
  }
  return values;
}

/// Picks out of a set of overloads the one for role R, whatever start arguments it takes.
template <class R>
struct Hook {
  template <class A, class... Arguments>
  static auto of(void (A::*hook)(R&, Arguments...)) {
    return member<A, Arguments...>(hook);
  }
  template <class A, class... Arguments>
  static auto of(void (A::*hook)(R&, Arguments...) const) {
    return member<A, Arguments...>(hook);
  }
  template <class... Arguments>
  static auto of(void (*hook)(R&, Arguments...)) {
    return callable<Arguments...>(hook);
  }

  template <class A, class... Arguments>
  static auto member(auto hook) {
    return [hook](A& actor, Role& role, std::string_view encoded) {
      run<Arguments...>(role, encoded, [&](R& typed, auto&... values) {
        (actor.*hook)(typed, std::move(values)...);
      });
    };
  }
  template <class... Arguments>
  static auto callable(auto hook) {
    return [hook](ActorBase& /*actor*/, Role& role, std::string_view encoded) {
      run<Arguments...>(role, encoded,
                        [&](R& typed, auto&... values) { hook(typed, std::move(values)...); });
    };
  }
  template <class... Arguments>
  static void run(Role& role, std::string_view encoded, const auto& call) {
    auto values = decode_arguments<std::remove_cvref_t<Arguments>...>(role, encoded);
    std::apply([&](auto&... each) { call(static_cast<R&>(role), each...); }, values);
  }
};

template <class A, class R>
concept Plays = requires {
  Hook<R>::of(&A::play);
};

template <class A, class R>
concept Starts = requires {
  Hook<R>::of(&A::start);
};

template <class A, class R, class M>
concept Handles = requires(A& actor, R& role, M message) {
  actor.on(role, std::move(message));
};

template <class A, class R>
void start_role(ActorBase& base, Role& role, std::string_view arguments) {
  if constexpr (Plays<A, R>) {
    Hook<R>::of (&A::play)(static_cast<A&>(base), role, arguments);
  } else if constexpr (Starts<A, R>) {
    Hook<R>::of (&A::start)(static_cast<A&>(base), role, arguments);
  } else {
    // A template among the overloads hides them all from `Hook`, so try the plain call too.
    decode_arguments<>(role, arguments);
    if constexpr (requires(A & actor, R & typed) { actor.start(typed); }) {
      static_cast<A&>(base).start(static_cast<R&>(role));
    }
  }
}

template <class Actor, class Role, class Message>
void missing_handler() {
  static_assert(Handles<Actor, Role, Message>,
                "missing handler: the actor needs a public `void on(Role&, Message)` for the Role "
                "and Message named above, or a public `void play(Role&)`");
}

template <class A, class R, class M>
Inbound inbound_of() {
  if constexpr (Plays<A, R>) {
    return {&kMessageType<M>, nullptr};
  } else if constexpr (Handles<A, R, M>) {
    return {&kMessageType<M>, [](ActorBase& actor, Role& role, void* value) {
              static_cast<A&>(actor).on(static_cast<R&>(role), std::move(*static_cast<M*>(value)));
            }};
  } else {
    if constexpr (!std::is_same_v<M, Returned>) missing_handler<A, R, M>();
    return {&kMessageType<M>, [](ActorBase&, Role&, void*) {}};
  }
}

template <class A, class R, class... Messages>
RoleBinding bind_role(TypeList<Messages...> /*inbound*/) {
  return {R::troupe_protocol::protocol(),
          R::troupe_role,
          Plays<A, R>,
          &start_role<A, R>,
          std::vector<Inbound>{inbound_of<A, R, Returned>(), inbound_of<A, R, Messages>()...},
          kRoleObjectType<R>};
}

template <class A, class... Roles>
std::vector<RoleBinding> bind_roles(TypeList<Roles...> /*roles*/) {
  return {bind_role<A, Roles>(typename Roles::troupe_inbound{})...};
}

/// An actor that is nothing but one direct-style function.
template <class R, class... Arguments>
class FunctionActor final : public Actor<FunctionActor<R, Arguments...>, R> {
 public:
  explicit FunctionActor(std::function<void(R&, Arguments...)> body) : body_(std::move(body)) {}
  void play(R& role, Arguments... arguments) { body_(role, std::move(arguments)...); }

 private:
  std::function<void(R&, Arguments...)> body_;
};

}  // namespace troupe::detail
