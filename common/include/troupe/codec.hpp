#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <troupe/error.hpp>
#include <troupe/value.hpp>
#include <tuple>
#include <utility>
#include <vector>

namespace troupe {

/// Appends msgpack values to a string.
class Writer {
 public:
  explicit Writer(std::string& out) : out_(&out) {}

  void nil();
  void boolean(bool value);
  void integer(std::int64_t value);
  void natural(std::uint64_t value);
  void real(double value);
  void string(std::string_view value);
  void bytes(std::string_view value);
  /// Headers: the items, or the keys and values in turn, follow.
  void list(std::size_t size);
  void map(std::size_t size);
  void value(const Value& value);
  /// Bytes that are msgpack already.
  void raw(std::string_view encoded) { out_->append(encoded); }

 private:
  std::string* out_;
};

/// Reads msgpack values from untrusted bytes, in place. Unlike msgpack's own `unpack` it converts
/// nothing and trusts no claimed size. Every fault throws DecodeError.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] Value::Kind next_kind() const;

  void nil();
  bool boolean();
  std::int64_t integer();
  std::uint64_t natural();
  /// An integer is a valid real.
  double real();
  std::string_view string();
  std::string_view bytes();
  /// Headers: each returns the number of items or entries that follow.
  std::size_t list();
  std::size_t map();
  /// The header of a list that must have just this many items.
  void list_of(std::size_t size);
  Value value() { return value(0); }
  /// Passes over one well-formed value and returns its bytes.
  std::string_view skip();
  void expect_end() const;

 private:
  Value value(std::size_t depth);
  void skip(std::size_t depth);
  Value::Extension extension();
  std::uint8_t take_tag(Value::Kind wanted);
  std::string_view take(std::size_t size);
  std::uint64_t take_number(std::size_t size);
  std::size_t bounded(std::uint64_t count) const;

  std::string_view rest_;
};

/// How a C++ type travels. Specialise it for a type of your own, or use TROUPE_FIELDS.
template <class T>
struct Codec {
  static_assert(std::is_void_v<T>,
                "this type cannot be sent: give it TROUPE_FIELDS, or specialise troupe::Codec");
};

/// Inside a struct: its members travel as a list, in this order.
#define TROUPE_FIELDS(...)                                 \
  auto troupe_fields() { return ::std::tie(__VA_ARGS__); } \
  auto troupe_fields() const { return ::std::tie(__VA_ARGS__); }

/// The values as one list, which is the form of every payload.
template <class... T>
void write_list(Writer& out, const T&... values) {
  out.list(sizeof...(T));
  (Codec<T>::write(out, values), ...);
}

template <class... T>
void read_list(Reader& in, T&... values) {
  in.list_of(sizeof...(T));
  ((values = Codec<T>::read(in)), ...);
}

template <class... T>
std::string encode_list(const T&... values) {
  std::string bytes;
  Writer out(bytes);
  write_list(out, values...);
  return bytes;
}

template <class T>
std::string encode(const T& value) {
  std::string bytes;
  Writer out(bytes);
  Codec<T>::write(out, value);
  return bytes;
}

template <class T>
T decode(std::string_view bytes) {
  Reader in(bytes);
  T value = Codec<T>::read(in);
  in.expect_end();
  return value;
}

template <>
struct Codec<bool> {
  static void write(Writer& out, bool value) { out.boolean(value); }
  static bool read(Reader& in) { return in.boolean(); }
};

template <std::signed_integral T>
struct Codec<T> {
  static void write(Writer& out, T value) { out.integer(value); }
  static T read(Reader& in) {
    const std::int64_t value = in.integer();
    if (static_cast<T>(value) != value) throw DecodeError("an integer is out of range");
    return static_cast<T>(value);
  }
};

template <std::unsigned_integral T>
struct Codec<T> {
  static void write(Writer& out, T value) { out.natural(value); }
  static T read(Reader& in) {
    const std::uint64_t value = in.natural();
    if (static_cast<T>(value) != value) throw DecodeError("an integer is out of range");
    return static_cast<T>(value);
  }
};

template <std::floating_point T>
struct Codec<T> {
  static void write(Writer& out, T value) { out.real(value); }
  static T read(Reader& in) { return static_cast<T>(in.real()); }
};

template <>
struct Codec<std::string> {
  static void write(Writer& out, const std::string& value) { out.string(value); }
  static std::string read(Reader& in) { return std::string(in.string()); }
};

template <>
struct Codec<std::string_view> {
  static void write(Writer& out, std::string_view value) { out.string(value); }
  static std::string_view read(Reader& in) { return in.string(); }
};

template <>
struct Codec<const char*> : Codec<std::string_view> {};

template <std::size_t N>
struct Codec<char[N]> : Codec<std::string_view> {};

template <>
struct Codec<Bytes> {
  static void write(Writer& out, const Bytes& value) {
    out.bytes({reinterpret_cast<const char*>(value.data()), value.size()});
  }
  static Bytes read(Reader& in) {
    const std::string_view bytes = in.bytes();
    const auto* first = reinterpret_cast<const std::uint8_t*>(bytes.data());
    return {first, first + bytes.size()};
  }
};

template <>
struct Codec<Value> {
  static void write(Writer& out, const Value& value) { out.value(value); }
  static Value read(Reader& in) { return in.value(); }
};

template <class T>
requires std::is_enum_v<T>
struct Codec<T> {
  static constexpr bool troupe_is_own = true;
  using Number = std::underlying_type_t<T>;
  static void write(Writer& out, T value) { Codec<Number>::write(out, static_cast<Number>(value)); }
  static T read(Reader& in) { return static_cast<T>(Codec<Number>::read(in)); }
};

template <class T>
struct Codec<std::optional<T>> {
  static constexpr bool troupe_is_own = true;
  static void write(Writer& out, const std::optional<T>& value) {
    value ? Codec<T>::write(out, *value) : out.nil();
  }
  static std::optional<T> read(Reader& in) {
    if (in.next_kind() != Value::Kind::nil) return Codec<T>::read(in);
    in.nil();
    return std::nullopt;
  }
};

template <class First, class Second>
struct Codec<std::pair<First, Second>> {
  static constexpr bool troupe_is_own = true;
  static void write(Writer& out, const std::pair<First, Second>& pair) {
    write_list(out, pair.first, pair.second);
  }
  static std::pair<First, Second> read(Reader& in) {
    std::pair<First, Second> pair;
    read_list(in, pair.first, pair.second);
    return pair;
  }
};

template <class T>
struct Codec<std::vector<T>> {
  static constexpr bool troupe_is_own = true;
  static void write(Writer& out, const std::vector<T>& items) {
    out.list(items.size());
    for (const T& item : items) Codec<T>::write(out, item);
  }
  static std::vector<T> read(Reader& in) {
    std::vector<T> items;
    for (std::size_t left = in.list(); left > 0; --left) items.push_back(Codec<T>::read(in));
    return items;
  }
};

template <class K, class V>
struct Codec<std::map<K, V>> {
  static constexpr bool troupe_is_own = true;
  static void write(Writer& out, const std::map<K, V>& entries) {
    out.map(entries.size());
    for (const auto& [key, value] : entries) {
      Codec<K>::write(out, key);
      Codec<V>::write(out, value);
    }
  }
  static std::map<K, V> read(Reader& in) {
    std::map<K, V> entries;
    for (std::size_t left = in.map(); left > 0; --left) {
      K key = Codec<K>::read(in);
      if (!entries.emplace(std::move(key), Codec<V>::read(in)).second) {
        throw DecodeError("a map has the same key twice");
      }
    }
    return entries;
  }
};

namespace detail {

// Structs with the same types of fields share these, so a protocol's many messages compile quickly.
template <class Fields>
inline void write_fields(Writer& out, const Fields& fields) {
  std::apply([&](const auto&... each) { write_list(out, each...); }, fields);
}

template <class Fields>
inline void read_fields(Reader& in, Fields fields) {
  std::apply([&](auto&... each) { read_list(in, each...); }, fields);
}

}  // namespace detail

template <class T>
requires requires(T& value) { value.troupe_fields(); }
struct Codec<T> {
  static constexpr bool troupe_is_own = true;
  static void write(Writer& out, const T& value) {
    detail::write_fields(out, value.troupe_fields());
  }
  static T read(Reader& in) {
    T value{};
    detail::read_fields(in, value.troupe_fields());
    return value;
  }
};

}  // namespace troupe
