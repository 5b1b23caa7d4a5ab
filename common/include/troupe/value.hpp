#pragma once

#include <concepts>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace troupe {

/// The C++ type of a protocol's `bytes`.
using Bytes = std::vector<std::uint8_t>;

/// Any one msgpack value: a payload whose type is known only at run time.
class Value {
 public:
  using List = std::vector<Value>;
  using Map = std::vector<std::pair<Value, Value>>;
  struct Extension {
    std::int8_t type = 0;
    Bytes data;
    bool operator==(const Extension&) const = default;
  };
  /// `big_integer` is an unsigned number that `std::int64_t` cannot hold.
  enum class Kind { nil, boolean, integer, big_integer, real, string, bytes, list, map, extension };

  Value() = default;
  Value(bool value) : data_(value) {}
  template <std::integral T>
  Value(T value) : data_(static_cast<std::int64_t>(value)) {
    if constexpr (std::is_unsigned_v<T> && sizeof(T) == sizeof(std::uint64_t)) {
      if (value >> 63U) data_ = static_cast<std::uint64_t>(value);
    }
  }
  Value(double value) : data_(value) {}
  Value(const char* value) : data_(std::string(value)) {}
  Value(std::string_view value) : data_(std::string(value)) {}
  Value(std::string value) : data_(std::move(value)) {}
  Value(Bytes value) : data_(std::move(value)) {}
  Value(List value) : data_(std::move(value)) {}
  Value(Map value) : data_(std::move(value)) {}
  Value(Extension value) : data_(std::move(value)) {}
  Value(const Value&);
  Value(Value&&) noexcept;
  Value& operator=(const Value&);
  Value& operator=(Value&&) noexcept;
  ~Value();

  [[nodiscard]] Kind kind() const { return static_cast<Kind>(data_.index()); }

  /// Each throws DecodeError for a value of another kind. An integer is a valid real.
  [[nodiscard]] bool as_bool() const;
  [[nodiscard]] std::int64_t as_int() const;
  [[nodiscard]] std::uint64_t as_unsigned() const;
  [[nodiscard]] double as_real() const;
  [[nodiscard]] const std::string& as_string() const;
  [[nodiscard]] const Bytes& as_bytes() const;
  [[nodiscard]] const List& as_list() const;
  [[nodiscard]] const Map& as_map() const;
  [[nodiscard]] const Extension& as_extension() const;

  /// A map's entry under a string key, or a nil value if it has none.
  [[nodiscard]] const Value& operator[](std::string_view key) const;

  /// Compact JSON. Bytes become hex strings, and keys that are not strings become their JSON.
  [[nodiscard]] std::string to_json() const;
  /// Throws DecodeError for text that is not JSON or nests past the limit.
  static Value from_json(std::string_view text);

  bool operator==(const Value& other) const;

 private:
  template <class T>
  const T& get(Kind wanted) const;

  std::variant<std::monostate, bool, std::int64_t, std::uint64_t, double, std::string, Bytes, List,
               Map, Extension>
      data_;
};

/// The name of a kind in a protocol's words: `int`, `str`, `list`.
std::string_view name_of(Value::Kind kind);

}  // namespace troupe
