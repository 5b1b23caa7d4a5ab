#pragma once

#include <cstdint>
#include <new>
#include <troupe/detail/encoded_size.hpp>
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
  /// Whether its type alone keeps it inside the limit on nesting.
  bool is_shallow;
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
    nests_within<M, 12>(),
    [](const void* value, Writer& out) { Codec<M>::write(out, *static_cast<const M*>(value)); },
    [](void* storage, Reader& in) { new (storage) M(Codec<M>::read(in)); },
    [](void* storage, void* value) { new (storage) M(std::move(*static_cast<M*>(value))); },
    std::is_trivially_destructible_v<M> ? nullptr
                                        : +[](void* value) { static_cast<M*>(value)->~M(); }};

template <class... T>
struct TypeList {};

}  // namespace troupe::detail
