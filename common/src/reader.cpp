#include <endian.h>
#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstring>
#include <troupe/codec.hpp>
#include <troupe/limits.hpp>

namespace troupe {
namespace {

using Kind = Value::Kind;

constexpr std::uint8_t kNeverUsedTag = 0xc1;
constexpr std::uint8_t kUint64Tag = 0xcf;

// The kind that each first byte announces, from the msgpack specification.
constexpr std::array<Kind, 256> kKindOfTag = [] {
  std::array<Kind, 256> kinds{};
  const auto from = [&](std::size_t first, Kind kind) {
    for (std::size_t tag = first; tag < kinds.size(); ++tag) kinds[tag] = kind;
  };
  from(0x00, Kind::integer);
  from(0x80, Kind::map);
  from(0x90, Kind::list);
  from(0xa0, Kind::string);
  from(0xc0, Kind::nil);
  from(0xc2, Kind::boolean);
  from(0xc4, Kind::bytes);
  from(0xc7, Kind::extension);
  from(0xca, Kind::real);
  from(0xcc, Kind::integer);
  from(0xd4, Kind::extension);
  from(0xd9, Kind::string);
  from(0xdc, Kind::list);
  from(0xde, Kind::map);
  from(0xe0, Kind::integer);
  return kinds;
}();

[[noreturn]] void throw_decode(const char* cause) { throw DecodeError(cause); }

[[gnu::noinline]] void expect_kind(const Reader& in, Kind wanted) {
  const Kind found = in.next_kind();
  if (found == wanted) return;
  throw DecodeError(fmt::format("expected {}, found {}", name_of(wanted), name_of(found)));
}

void check_depth(std::size_t depth) {
  if (depth <= limits::kPayloadDepth) return;
  throw DecodeError(fmt::format("a value nests deeper than {} levels", limits::kPayloadDepth));
}

}  // namespace

inline std::string_view Reader::take(std::size_t size) {
  if (size > rest_.size()) throw_decode("the bytes end inside a value");
  const std::string_view taken(rest_.data(), size);
  rest_.remove_prefix(size);
  return taken;
}

inline std::uint64_t Reader::take_number(std::size_t size) {
  if (size == 1) return static_cast<std::uint8_t>(take(1)[0]);
  std::uint64_t number = 0;
  if (size == sizeof number) {
    std::memcpy(&number, take(size).data(), sizeof number);
    return be64toh(number);
  }
  for (const char byte : take(size)) number = number << 8U | static_cast<std::uint8_t>(byte);
  return number;
}

Kind Reader::next_kind() const {
  if (rest_.empty()) throw_decode("the bytes end where a value should start");
  const auto tag = static_cast<std::uint8_t>(rest_[0]);
  if (tag == kNeverUsedTag) throw_decode("the bytes are not msgpack");
  if (tag == kUint64Tag && rest_.size() > 1 && (rest_[1] & 0x80) != 0) return Kind::big_integer;
  return kKindOfTag[tag];
}

// The table settles all but two tags, and this runs several times for every message.
inline std::uint8_t Reader::take_tag(Kind wanted) {
  const std::uint8_t tag = rest_.empty() ? kNeverUsedTag : rest_[0];
  if (kKindOfTag[tag] != wanted || (wanted == Kind::nil && tag == kNeverUsedTag) ||
      (wanted == Kind::integer && tag == kUint64Tag)) {
    expect_kind(*this, wanted);
  }
  rest_.remove_prefix(1);
  return tag;
}

// Each item takes a byte at least, so a count past the bytes that are left is a lie.
inline std::size_t Reader::bounded(std::uint64_t count) const {
  if (count > rest_.size()) throw_decode("a list or map claims more items than it holds");
  return count;
}

void Reader::nil() { take_tag(Kind::nil); }

bool Reader::boolean() { return take_tag(Kind::boolean) == 0xc3; }

std::int64_t Reader::integer() {
  const std::uint8_t tag = take_tag(Kind::integer);
  if (tag < 0x80 || tag >= 0xe0) return static_cast<std::int8_t>(tag);
  const std::size_t size = std::size_t{1} << (tag & 3U);
  const std::uint64_t number = take_number(size);
  if (tag <= kUint64Tag) return static_cast<std::int64_t>(number);
  const std::size_t unused_bits = 64 - 8 * size;
  return static_cast<std::int64_t>(number << unused_bits) >> unused_bits;
}

std::uint64_t Reader::natural() {
  if (!rest_.empty() && static_cast<std::uint8_t>(rest_[0]) < 0x80) return take_number(1);
  if (!rest_.empty() && static_cast<std::uint8_t>(rest_[0]) == kUint64Tag) {
    take(1);
    return take_number(8);
  }
  const std::int64_t number = integer();
  if (number < 0) throw_decode("expected nat, found a negative int");
  return static_cast<std::uint64_t>(number);
}

double Reader::real() {
  if (next_kind() == Kind::integer) return static_cast<double>(integer());
  if (next_kind() == Kind::big_integer) return static_cast<double>(natural());
  if (take_tag(Kind::real) == 0xcb) return std::bit_cast<double>(take_number(8));
  return std::bit_cast<float>(static_cast<std::uint32_t>(take_number(4)));
}

std::string_view Reader::string() {
  const std::uint8_t tag = take_tag(Kind::string);
  return take(tag < 0xc0 ? tag & 0x1fU : take_number(std::size_t{1} << (tag - 0xd9)));
}

std::string_view Reader::bytes() {
  const std::uint8_t tag = take_tag(Kind::bytes);
  return take(take_number(std::size_t{1} << (tag - 0xc4)));
}

std::size_t Reader::list() {
  const std::uint8_t tag = take_tag(Kind::list);
  return bounded(tag < 0xc0 ? tag & 0x0fU : take_number(tag == 0xdc ? 2 : 4));
}

std::size_t Reader::map() {
  const std::uint8_t tag = take_tag(Kind::map);
  return bounded(tag < 0xc0 ? tag & 0x0fU : take_number(tag == 0xde ? 2 : 4));
}

void Reader::list_of(std::size_t size) {
  if (const std::size_t found = list(); found != size) {
    throw DecodeError(fmt::format("expected {} values, found {}", size, found));
  }
}

Value::Extension Reader::extension() {
  const std::uint8_t tag = take_tag(Kind::extension);
  const std::size_t size =
      tag >= 0xd4 ? std::size_t{1} << (tag - 0xd4) : take_number(std::size_t{1} << (tag - 0xc7));
  const auto type = static_cast<std::int8_t>(take_number(1));
  const std::string_view data = take(size);
  return {type, Bytes(data.begin(), data.end())};
}

Value Reader::value(std::size_t depth) {
  check_depth(depth);
  switch (next_kind()) {
    case Kind::nil:
      nil();
      return {};
    case Kind::boolean:
      return boolean();
    case Kind::integer:
      return integer();
    case Kind::big_integer:
      return natural();
    case Kind::real:
      return real();
    case Kind::string:
      return string();
    case Kind::bytes:
      return Codec<Bytes>::read(*this);
    case Kind::extension:
      return extension();
    case Kind::list: {
      Value::List items;
      for (std::size_t left = list(); left > 0; --left) items.push_back(value(depth + 1));
      return items;
    }
    case Kind::map:
      break;
  }
  Value::Map entries;
  for (std::size_t left = map(); left > 0; --left) {
    Value key = value(depth + 1);
    entries.emplace_back(std::move(key), value(depth + 1));
  }
  return entries;
}

void Reader::skip(std::size_t depth) {
  check_depth(depth);
  const Kind kind = next_kind();
  if (kind == Kind::string) {
    string();
  } else if (kind == Kind::bytes) {
    bytes();
  } else if (kind == Kind::integer) {
    integer();
  } else if (kind == Kind::list || kind == Kind::map) {
    for (std::size_t left = kind == Kind::list ? list() : 2 * map(); left > 0; --left) {
      skip(depth + 1);
    }
  } else {
    value(depth);
  }
}

std::string_view Reader::skip() {
  const std::string_view before = rest_;
  skip(0);
  return before.substr(0, before.size() - rest_.size());
}

void Reader::expect_end() const {
  if (!rest_.empty()) throw_decode("bytes are left after the last value");
}

}  // namespace troupe
