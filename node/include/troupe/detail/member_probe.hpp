#pragma once

#include <troupe/detail/message_type.hpp>

/// Asks what member functions a class has, private ones included, without calling them.
namespace troupe::detail::probe {

/// The signature of a public member that is no template and has no overloads.
template <bool IsPlain, class Result, class... Parameters>
struct Signature {};

/// Picks from a set of overloads the one whose parameters start with `Leading`.
template <class... Leading>
struct Pick {
  template <class Result, class C, class... Rest>
  static Signature<true, Result, Leading..., Rest...> of(Result (C::*)(Leading..., Rest...));
  template <class Result, class C, class... Rest>
  static Signature<false, Result, Leading..., Rest...> of(Result (C::*)(Leading..., Rest...) const);
  template <class Result, class... Rest>
  static Signature<false, Result, Leading..., Rest...> of(Result (*)(Leading..., Rest...));
};

// A private member fails every test just as an absent one does. But the compiler tries to convert
// arguments for it before it checks access. A Spy converts to nothing, and the attempt to convert
// it to a type that `Wanted` accepts defines a friend function, which can be asked for afterwards.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wnon-template-friend"
#endif
template <class Key>
struct Trace {
  friend constexpr auto troupe_was_left(Trace);
};
#pragma GCC diagnostic pop

template <class Key>
struct LeaveTrace {
  friend constexpr auto troupe_was_left(Trace<Key>) { return true; }
  static constexpr bool kConverts = false;
};

// It names T so that nothing is instantiated before there is one.
template <class Key, class T>
struct LeaveTraceFor : LeaveTrace<Key> {};

template <class Wanted, class... Key>
struct Spy {
  template <class T>
  requires(Wanted::template kAccepts<std::remove_cv_t<T>>) &&
      (LeaveTraceFor<Spy, T>::kConverts) operator T&() const;
};

template <class AnySpy>
concept WasConverted = requires {
  troupe_was_left(Trace<AnySpy>{});
};

// As an argument these fit no parameter, so no template of the user's is chosen and instantiated.
void misfit(int);
void misfit(char);

}  // namespace troupe::detail::probe

/// Makes a type that probes members of one name. `kTakes` is whether any of them has a first
/// parameter that `Wanted` accepts, and one to seven more; `kTakesOnly` is the same with no more.
#define TROUPE_MEMBER_PROBE(name)                                                                \
  struct name {                                                                                  \
    template <class A, class Picker>                                                             \
    static auto signature() -> decltype(Picker::of(&A::name));                                   \
    template <class A, class... Arguments>                                                       \
    static constexpr bool kCallable = requires(A & a) {                                          \
      a.name(std::declval<Arguments>()...);                                                      \
    };                                                                                           \
    template <class A, class Wanted, class Spy = probe::Spy<Wanted, A, name, void>>              \
    static constexpr bool kTakesOnly = [] {                                                      \
      [[maybe_unused]] constexpr bool kTried = kCallable<A, Spy>;                                \
      return probe::WasConverted<Spy>;                                                           \
    }();                                                                                         \
    template <class A, class Wanted, class Spy = probe::Spy<Wanted, A, name>>                    \
    static constexpr bool kTakes = [] {                                                          \
      using probe::misfit;                                                                       \
      [[maybe_unused]] constexpr bool kTried = requires(A & a, Spy spy) { a.name(spy, misfit); } \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}); }                                   \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}, {}); }                               \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}, {}, {}); }                           \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}, {}, {}, {}); }                       \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}, {}, {}, {}, {}); }                   \
      || requires(A & a, Spy spy) { a.name(spy, misfit, {}, {}, {}, {}, {}, {}); };              \
      return probe::WasConverted<Spy>;                                                           \
    }();                                                                                         \
  }
