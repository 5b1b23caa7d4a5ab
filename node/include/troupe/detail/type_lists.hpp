#pragma once

#include <initializer_list>
#include <troupe/detail/message_type.hpp>

/// Lists of a protocol's messages can be longer than the 256 terms that Clang lets a fold have.
namespace troupe::detail {

constexpr bool any_holds(std::initializer_list<bool> conditions) {
  bool holds = false;
  for (const bool each : conditions) holds = holds || each;
  return holds;
}

template <class T, class List>
inline constexpr bool kIsIn = false;
template <class T, class... Listed>
inline constexpr bool kIsIn<T, TypeList<Listed...>> = any_holds({std::is_same_v<T, Listed>...});

template <class... Lists>
struct Join {
  using type = TypeList<>;
};
template <class... A>
struct Join<TypeList<A...>> {
  using type = TypeList<A...>;
};
template <class... A, class... B, class... Rest>
struct Join<TypeList<A...>, TypeList<B...>, Rest...> : Join<TypeList<A..., B...>, Rest...> {};
// Eight at a time, to stay within the depth of templates.
template <class... A, class... B, class C, class D, class E, class F, class G, class H,
          class... Rest>
struct Join<TypeList<A...>, TypeList<B...>, C, D, E, F, G, H, Rest...>
    : Join<typename Join<TypeList<A..., B...>, C, D, E, F, G, H>::type, Rest...> {};

template <class... Lists>
using Joined = typename Join<Lists...>::type;

}  // namespace troupe::detail
