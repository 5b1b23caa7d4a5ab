#include <array>
#include <bit>
#include <msgpack/pack.hpp>
#include <troupe/codec.hpp>

namespace troupe {
namespace {

struct StringStream {
  void write(const char* data, std::size_t size) {
    if (size == 1) {
      out->push_back(*data);
    } else {
      out->append(data, size);
    }
  }
  std::string* out;
};

class Packer : private StringStream, public msgpack::packer<StringStream> {
 public:
  explicit Packer(std::string* out)
      : StringStream{out}, packer(static_cast<StringStream&>(*this)) {}
};

std::uint32_t packed_size(std::size_t size) {
  if (size >> 32U) throw Error("a value is larger than msgpack can carry");
  return static_cast<std::uint32_t>(size);
}

}  // namespace

void Writer::nil() { Packer(out_).pack_nil(); }

void Writer::boolean(bool value) {
  Packer packer(out_);
  value ? packer.pack_true() : packer.pack_false();
}

// Every record is made of these few kinds, so their appends are inlined.
[[gnu::flatten]] void Writer::integer(std::int64_t value) { Packer(out_).pack_int64(value); }

[[gnu::flatten]] void Writer::natural(std::uint64_t value) { Packer(out_).pack_uint64(value); }

// msgpack's own pack_double writes 1.0 as an integer and loses the sign of -0.0.
void Writer::real(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  std::array<char, 9> encoded{'\xcb'};
  for (std::size_t i = 1; i < encoded.size(); ++i)
    encoded[i] = static_cast<char>(bits >> (64 - 8 * i));
  out_->append(encoded.data(), encoded.size());
}

[[gnu::flatten]] void Writer::string(std::string_view value) {
  Packer(out_).pack_str(packed_size(value.size()));
  raw(value);
}

[[gnu::flatten]] void Writer::bytes(std::string_view value) {
  Packer(out_).pack_bin(packed_size(value.size()));
  raw(value);
}

[[gnu::flatten]] void Writer::list(std::size_t size) { Packer(out_).pack_array(packed_size(size)); }

void Writer::map(std::size_t size) { Packer(out_).pack_map(packed_size(size)); }

void Writer::value(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::nil:
      return nil();
    case Value::Kind::boolean:
      return boolean(value.as_bool());
    case Value::Kind::integer:
      return integer(value.as_int());
    case Value::Kind::big_integer:
      return natural(value.as_unsigned());
    case Value::Kind::real:
      return real(value.as_real());
    case Value::Kind::string:
      return string(value.as_string());
    case Value::Kind::bytes:
      return Codec<Bytes>::write(*this, value.as_bytes());
    case Value::Kind::list:
      return Codec<Value::List>::write(*this, value.as_list());
    case Value::Kind::map:
      map(value.as_map().size());
      for (const auto& [key, item] : value.as_map()) {
        this->value(key);
        this->value(item);
      }
      return;
    case Value::Kind::extension:
      const auto& [type, data] = value.as_extension();
      Packer(out_).pack_ext(packed_size(data.size()), type);
      raw({reinterpret_cast<const char*>(data.data()), data.size()});
  }
}

}  // namespace troupe
