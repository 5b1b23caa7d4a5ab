#include <fmt/core.h>

#include <array>
#include <troupe/error.hpp>
#include <troupe/value.hpp>

namespace troupe {

std::string_view name_of(Value::Kind kind) {
  static constexpr std::array<std::string_view, 10> kNames = {
      "nil",   "bool", "int", "int beyond 63 bits", "real", "str",
      "bytes", "list", "map", "extension"};
  return kNames.at(static_cast<std::size_t>(kind));
}

Value::Value(const Value&) = default;
Value::Value(Value&&) noexcept = default;
Value& Value::operator=(const Value&) = default;
Value& Value::operator=(Value&&) noexcept = default;
Value::~Value() = default;

template <class T>
const T& Value::get(Kind wanted) const {
  if (const T* found = std::get_if<T>(&data_)) return *found;
  throw DecodeError(fmt::format("expected {}, found {}", name_of(wanted), name_of(kind())));
}

bool Value::as_bool() const { return get<bool>(Kind::boolean); }

std::int64_t Value::as_int() const { return get<std::int64_t>(Kind::integer); }

std::uint64_t Value::as_unsigned() const {
  if (kind() == Kind::big_integer) return std::get<std::uint64_t>(data_);
  if (as_int() < 0) throw DecodeError("expected nat, found a negative int");
  return static_cast<std::uint64_t>(as_int());
}

double Value::as_real() const {
  if (kind() == Kind::integer) return static_cast<double>(as_int());
  if (kind() == Kind::big_integer) return static_cast<double>(as_unsigned());
  return get<double>(Kind::real);
}

const std::string& Value::as_string() const { return get<std::string>(Kind::string); }
const Bytes& Value::as_bytes() const { return get<Bytes>(Kind::bytes); }
const Value::List& Value::as_list() const { return get<List>(Kind::list); }
const Value::Map& Value::as_map() const { return get<Map>(Kind::map); }
const Value::Extension& Value::as_extension() const { return get<Extension>(Kind::extension); }

const Value& Value::operator[](std::string_view key) const {
  static const Value kNil;
  for (const auto& [name, value] : as_map()) {
    if (name.kind() == Kind::string && name.as_string() == key) return value;
  }
  return kNil;
}

bool Value::operator==(const Value& other) const { return data_ == other.data_; }

}  // namespace troupe
