#pragma once

#include <troupe/codec.hpp>
#include <type_traits>

/// What a value's encoding would be like, without making it. Limits and credit are counted in
/// encoded bytes, also for a message that stays on its thread and is never encoded.
namespace troupe::detail {

/// Whether the type travels by one of the generic codecs, rather than by one of a user's.
template <class T>
concept HasOwnCodec = Codec<T>::troupe_is_own;

template <class T>
concept IsText = std::is_same_v<T, std::string> || std::is_same_v<T, std::string_view>;

constexpr std::size_t size_of_natural(std::uint64_t value) {
  return value < 0x80 ? 1 : value <= 0xFF ? 2 : value <= 0xFFFF ? 3 : value <= 0xFFFFFFFF ? 5 : 9;
}

constexpr std::size_t size_of_integer(std::int64_t value) {
  if (value >= 0) return size_of_natural(static_cast<std::uint64_t>(value));
  return value >= -32         ? 1
         : value >= INT8_MIN  ? 2
         : value >= INT16_MIN ? 3
         : value >= INT32_MIN ? 5
                              : 9;
}

constexpr std::size_t size_of_list_head(std::size_t items) {
  return items < 16 ? 1 : items <= 0xFFFF ? 3 : 5;
}

constexpr std::size_t size_of_bytes(std::size_t bytes) {
  return bytes + (bytes <= 0xFF ? 2 : bytes <= 0xFFFF ? 3 : 5);
}

template <class T>
std::size_t encoded_size(const T& value);

// Apart from `encoded_size`, so that structs with the same types of fields share it.
template <class Fields>
inline std::size_t size_of_fields(const Fields& fields) {
  const auto sum = [](const auto&... each) {
    return (size_of_list_head(sizeof...(each)) + ... + encoded_size(each));
  };
  return std::apply(sum, fields);
}

template <class T>
std::size_t encoded_size(const T& value) {
  if constexpr (std::is_same_v<T, bool>) {
    return 1;
  } else if constexpr (std::signed_integral<T>) {
    return size_of_integer(value);
  } else if constexpr (std::unsigned_integral<T>) {
    return size_of_natural(value);
  } else if constexpr (std::floating_point<T>) {
    return 9;
  } else if constexpr (IsText<T>) {
    return value.size() < 32 ? value.size() + 1 : size_of_bytes(value.size());
  } else if constexpr (std::is_same_v<T, Bytes>) {
    return size_of_bytes(value.size());
  } else if constexpr (!HasOwnCodec<T>) {
    return encode(value).size();
  } else if constexpr (std::is_enum_v<T>) {
    return encoded_size(static_cast<std::underlying_type_t<T>>(value));
  } else if constexpr (requires { value.troupe_fields(); }) {
    return size_of_fields(value.troupe_fields());
  } else if constexpr (requires { value.has_value(); }) {
    return value ? encoded_size(*value) : 1;
  } else if constexpr (requires { value.first; }) {
    return 1 + encoded_size(value.first) + encoded_size(value.second);
  } else if constexpr (requires { typename T::mapped_type; }) {
    std::size_t size = size_of_list_head(value.size());
    for (const auto& [key, item] : value) size += encoded_size(key) + encoded_size(item);
    return size;
  } else {
    std::size_t size = size_of_list_head(value.size());
    for (const typename T::value_type& item : value) size += encoded_size(item);
    return size;
  }
}

/// Whether no value of the type can nest more deeply than that. A `Value`, a type that contains
/// itself and one with a user's codec always can.
template <class T, int kLevels>
constexpr bool nests_within() {
  if constexpr (std::is_arithmetic_v<T> || IsText<T> || std::is_same_v<T, Bytes>) {
    return true;
  } else if constexpr (kLevels == 0 || !HasOwnCodec<T>) {
    return false;
  } else if constexpr (std::is_enum_v<T>) {
    return true;
  } else if constexpr (requires(T & value) { value.troupe_fields(); }) {
    return []<class... Fields>(std::tuple<Fields...>*) {
      return (nests_within<std::remove_cvref_t<Fields>, kLevels - 1>() && ...);
    }(static_cast<decltype(std::declval<T&>().troupe_fields())*>(nullptr));
  } else if constexpr (requires { typename T::first_type; }) {
    return nests_within<typename T::first_type, kLevels - 1>() &&
           nests_within<typename T::second_type, kLevels - 1>();
  } else if constexpr (requires { typename T::mapped_type; }) {
    return nests_within<std::pair<typename T::key_type, typename T::mapped_type>, kLevels>();
  } else {
    return nests_within<typename T::value_type, kLevels - 1>();
  }
}

}  // namespace troupe::detail
