#pragma once

#include <cstdint>
#include <new>
#include <troupe/codec.hpp>
#include <type_traits>
#include <typeinfo>

namespace troupe::detail {

/// A generated message's numbers in its protocol's outline.
struct MessageIds {
  std::uint32_t sender, label, signature;
};

/// What the runtime needs in order to carry a typed message without knowing its type. Between roles
/// on one thread the value is moved, never encoded.
struct MessageType {
  MessageIds ids;
  /// Tells whether two shared libraries that each have a copy of this mean the same type.
  const std::type_info* identity;
  std::uint32_t size;
  void (*encode)(const void* value, Writer& out);
  /// Both construct a value in `storage`.
  void (*decode)(void* storage, Reader& in);
  void (*move)(void* storage, void* value);
  /// Null if there is nothing to do.
  void (*destroy)(void* value);
};

template <class M>
inline constexpr MessageType kMessageType = {
    M::troupe_ids,
    &typeid(M),
    sizeof(M),
    [](const void* value, Writer& out) { Codec<M>::write(out, *static_cast<const M*>(value)); },
    [](void* storage, Reader& in) { new (storage) M(Codec<M>::read(in)); },
    [](void* storage, void* value) { new (storage) M(std::move(*static_cast<M*>(value))); },
    std::is_trivially_destructible_v<M> ? nullptr
                                        : +[](void* value) { static_cast<M*>(value)->~M(); }};

/// About the bytes that a value takes when encoded, which is what credit is counted in.
template <class T>
std::size_t weight_of(const T& value) {
  if constexpr (std::is_arithmetic_v<T>) {
    return 1;
  } else if constexpr (std::is_same_v<T, std::string> || std::is_same_v<T, Bytes>) {
    return value.size();
  } else if constexpr (requires { value.troupe_fields(); }) {
    const auto sum = [](const auto&... fields) {
      return (std::size_t{0} + ... + weight_of(fields));
    };
    return std::apply(sum, value.troupe_fields());
  } else if constexpr (requires { value.first, value.second; }) {
    return weight_of(value.first) + weight_of(value.second);
  } else if constexpr (requires { typename T::allocator_type; }) {
    std::size_t weight = 1;
    for (const typename T::value_type& item : value) weight += weight_of(item);
    return weight;
  } else {
    return encode(value).size();
  }
}

template <class... T>
struct TypeList {};

}  // namespace troupe::detail
