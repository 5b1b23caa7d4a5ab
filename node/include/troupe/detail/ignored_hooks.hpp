#pragma once

#include <concepts>
#include <troupe/detail/member_probe.hpp>
#include <troupe/detail/role_binding.hpp>
#include <troupe/detail/type_lists.hpp>

/// Finds the members of an actor that look like hooks and would never run. Each finding is a type
/// whose name the compiler prints in its warning.
namespace troupe::detail::hook {

TROUPE_MEMBER_PROBE(start);
TROUPE_MEMBER_PROBE(play);
TROUPE_MEMBER_PROBE(on);
TROUPE_MEMBER_PROBE(started);
TROUPE_MEMBER_PROBE(join);
TROUPE_MEMBER_PROBE(receive);
TROUPE_MEMBER_PROBE(wrong_message);
TROUPE_MEMBER_PROBE(timed_out);
TROUPE_MEMBER_PROBE(child_failed);
TROUPE_MEMBER_PROBE(ended);
TROUPE_MEMBER_PROBE(failed);
TROUPE_MEMBER_PROBE(stopping);
#undef TROUPE_MEMBER_PROBE

template <class Name, class... ForRoleAndMessage>
struct is_private_or_has_the_wrong_signature;
template <class Name, class ForRole>
struct is_unused_beside_play;
template <class Name>
struct takes_a_role_that_the_actor_does_not_list;
template <class Name, class ForRole, class Message>
struct takes_a_message_that_never_comes;
template <class Name>
struct does_not_override_the_hook_of_ActorBase;

template <bool IsFound, class Finding>
using If = std::conditional_t<IsFound, TypeList<Finding>, TypeList<>>;

template <class... Types>
struct OneOf {
  template <class T>
  static constexpr bool kAccepts = kIsIn<T, TypeList<Types...>>;
};
template <class... Excepted>
struct TypedRoleBut {
  template <class T>
  static constexpr bool kAccepts = !kIsIn<T, TypeList<Excepted...>> && requires {
    typename T::troupe_inbound;
  };
};

template <class A, class Name, class... Leading>
concept HasPublic = requires {
  Name::template signature<A, probe::Pick<Leading...>>();
};
template <class A, class Name, class Wanted>
concept HasAny = Name::template kTakes<A, Wanted> || Name::template kTakesOnly<A, Wanted>;
// The call is tried too, since GCC 12 checks no access when it picks from overloads.
template <class A, class R, class Parameter>
concept HasHandlerTaking = HasPublic<A, on, R&, Parameter> && on::kCallable<A, R&, Parameter>;
template <class A, class R, class M>
concept HasHandler = HasHandlerTaking<A, R, M> || HasHandlerTaking<A, R, const M&> ||
    HasHandlerTaking<A, R, M&&> || HasHandlerTaking<A, R, M&>;

// ActorBase's virtual hooks.

/// Whether a parameter of this type marks a function as meant for the hook.
template <class Name, class T>
inline constexpr bool kIsTypical =
    std::is_same_v<Name, join> ? std::is_same_v<T, Invitation>
    : std::is_same_v<Name, receive>
        ? std::is_same_v<T, PlainMessage>
        : kIsIn<T, TypeList<Role, Failure, Violation>> || TypedRoleBut<>::kAccepts<T>;

template <class Name, bool IsPlain, class Result, class... Parameters>
constexpr bool resembles(probe::Signature<IsPlain, Result, Parameters...> /*signature*/) {
  if (sizeof...(Parameters) > 0) return (kIsTypical<Name, std::remove_cvref_t<Parameters>> || ...);
  return std::is_same_v<Result, std::conditional_t<std::is_same_v<Name, join>, bool, void>>;
}

template <class A, class Name>
using SignatureOf = decltype(Name::template signature<A, probe::Pick<>>());

template <class A, class Name>
constexpr bool misses_override() {
  if constexpr (HasPublic<A, Name>) {
    return !std::is_same_v<SignatureOf<A, Name>, SignatureOf<ActorBase, Name>> &&
           resembles<Name>(SignatureOf<A, Name>{});
  } else if constexpr (std::is_same_v<Name, ended>) {
    return HasAny<A, Name, TypedRoleBut<>>;
  } else if constexpr (kIsIn<Name, TypeList<wrong_message, timed_out, child_failed, failed>>) {
    return Name::template kTakes<A, TypedRoleBut<>>;
  }
  return false;
}

template <class A, class... Names>
using MissedOverrides =
    Joined<If<misses_override<A, Names>(), does_not_override_the_hook_of_ActorBase<Names>>...>;

// The hooks of one role.

template <class A, class R>
concept RunsStart = Starts<A, R> || start::kCallable<A, R&>;

template <class A, class R>
constexpr bool ignores_start() {
  if constexpr (RunsStart<A, R>) {
    return false;
  } else {
    return HasAny<A, start, OneOf<R>> || HasPublic<A, start, Role&>;
  }
}

template <class A, class R>
concept IgnoresPlay = play::kCallable<A, R&> || HasAny<A, play, OneOf<R>>;

// Once a call has failed, Clang tries every argument of every overload, so it cannot tell which
// role a handler of `Returned` is for.
template <class A, class... Roles>
constexpr bool mistakes_returned([[maybe_unused]] TypeList<Roles...> roles) {
#ifdef __clang__
  return (Handles<A, Roles, Returned> || ...);
#else
  return false;
#endif
}

// The only handler that is optional, so the only one that can be private and still compile.
template <class A, class R>
constexpr bool ignores_returned() {
  if constexpr (Handles<A, R, Returned> || mistakes_returned<A>(typename A::troupe_roles{})) {
    return false;
  } else {
    using Spy = probe::Spy<OneOf<Returned>, A, R>;
    [[maybe_unused]] constexpr bool kTried = on::kCallable<A, R&, Spy>;
    return probe::WasConverted<Spy>;
  }
}

template <class R, class M>
concept CanGet = kIsIn<M, typename R::troupe_inbound> ||
    (std::is_same_v<M, Returned> && !requires { requires !R::troupe_calls; });

template <class A, class R, class... Messages>
auto role_findings(TypeList<Messages...> /*messages*/) {
  // Beside `play`, the private ones are its helpers.
  if constexpr (Plays<A, R>) {
    return Joined<If<HasPublic<A, start, R&>, is_unused_beside_play<start, R>>,
                  If<any_holds({HasHandler<A, R, Messages>...}), is_unused_beside_play<on, R>>>{};
  } else {
    return Joined<
        If<ignores_start<A, R>(), is_private_or_has_the_wrong_signature<start, R>>,
        If<IgnoresPlay<A, R>, is_private_or_has_the_wrong_signature<play, R>>,
        If<ignores_returned<A, R>(), is_private_or_has_the_wrong_signature<on, R, Returned>>,
        If<!CanGet<R, Messages> && HasHandler<A, R, Messages>,
           takes_a_message_that_never_comes<on, R, Messages>>...>{};
  }
}

// The whole actor.

template <class... Roles>
auto inbound_of_all(TypeList<Roles...>) -> Joined<typename Roles::troupe_inbound...>;

/// Headers that 0.1 generated do not list a protocol's roles.
template <class R>
auto messages_around() {
  if constexpr (requires { typename R::troupe_protocol::troupe_roles; }) {
    return decltype(inbound_of_all(typename R::troupe_protocol::troupe_roles{})){};
  } else {
    return typename R::troupe_inbound{};
  }
}

/// For a handler that takes a plain `Role`, and so serves any of the actor's roles.
template <class A, class... Roles, class... Messages>
auto shared_findings(TypeList<Roles...> /*roles*/, TypeList<Messages...> /*messages*/) {
  constexpr auto kComes = []<class M>(TypeList<M>) { return (CanGet<Roles, M> || ...); };
  return Joined<If<!kComes(TypeList<Messages>{}) && HasHandler<A, Role, Messages>,
                   takes_a_message_that_never_comes<on, Role, Messages>>...>{};
}

template <class A, class Name>
concept HasBare = requires {
  { Name::template signature<A, probe::Pick<>>() } -> std::same_as<probe::Signature<true, void>>;
};

template <class A, class... Roles>
auto findings(TypeList<Roles...> roles) {
  using Messages = Joined<TypeList<Returned>, decltype(messages_around<Roles>())...>;
  using Unlisted = TypedRoleBut<Roles...>;
  constexpr bool kHasHandlers = !(Plays<A, Roles> && ...);
  return Joined<decltype(role_findings<A, Roles>(Messages{}))...,
                decltype(shared_findings<A>(roles, Messages{})),
                If<kHasHandlers && HasBare<A, start>, is_private_or_has_the_wrong_signature<start>>,
                If<HasAny<A, start, Unlisted>, takes_a_role_that_the_actor_does_not_list<start>>,
                If<HasAny<A, play, Unlisted>, takes_a_role_that_the_actor_does_not_list<play>>,
                If<on::kTakes<A, Unlisted>, takes_a_role_that_the_actor_does_not_list<on>>,
                MissedOverrides<A, started, join, receive, wrong_message, timed_out, child_failed,
                                ended, failed, stopping>>{};
}

}  // namespace troupe::detail::hook

namespace troupe::detail {

template <class A>
using IgnoredHooks = decltype(hook::findings<A>(typename A::troupe_roles{}));

template <class A>
concept IgnoresHooks = !std::is_same_v<IgnoredHooks<A>, TypeList<>>;

}  // namespace troupe::detail
