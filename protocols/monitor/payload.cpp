#include "monitor/payload.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/codec.hpp>

namespace troupe::protocols {
namespace {

void read_typed(Reader& in, const Type& type);

// Equal keys may be encoded in different widths, so they are compared once encoded afresh.
void read_typed_map(Reader& in, const Type& type) {
  std::vector<std::string> keys;
  for (std::size_t left = in.map(); left > 0; --left) {
    Reader key = in;
    read_typed(in, type.arguments[0]);
    keys.push_back(encode(key.value()));
    read_typed(in, type.arguments[1]);
  }
  std::sort(keys.begin(), keys.end());
  if (std::adjacent_find(keys.begin(), keys.end()) != keys.end())
    throw DecodeError("a map has the same key twice");
}

void read_typed(Reader& in, const Type& type) {
  switch (type.kind) {
    case Type::Kind::integer:
      in.integer();
      break;
    case Type::Kind::natural:
      in.natural();
      break;
    case Type::Kind::real:
      in.real();
      break;
    case Type::Kind::boolean:
      in.boolean();
      break;
    case Type::Kind::string:
      in.string();
      break;
    case Type::Kind::bytes:
      in.bytes();
      break;
    case Type::Kind::list:
      for (std::size_t left = in.list(); left > 0; --left) read_typed(in, type.arguments[0]);
      break;
    case Type::Kind::map:
      read_typed_map(in, type);
      break;
    case Type::Kind::declared:
    case Type::Kind::delegated:
      in.skip();
      break;
  }
}

}  // namespace

std::optional<std::string> type_fault(const Signature& signature, std::string_view payload) {
  const std::vector<Field>& fields = signature.fields;
  std::size_t place = fields.size();
  try {
    Reader in(payload);
    if (const std::size_t count = in.list(); count != fields.size()) {
      return fmt::format("expected {} value{}, found {}", fields.size(),
                         fields.size() == 1 ? "" : "s", count);
    }
    for (place = 0; place < fields.size(); ++place) read_typed(in, fields[place].type);
    in.expect_end();
    return std::nullopt;
  } catch (const DecodeError& error) {
    if (place == fields.size()) return error.what();
    const auto& [name, type] = fields[place];
    const std::string field = name.empty() ? fmt::format("value {}", place + 1) : name;
    if (type.arguments.empty()) return fmt::format("{}: {}", field, error.what());
    return fmt::format("{} is no {}: {}", field, type.name, error.what());
  }
}

std::string_view field_at(std::string_view payload, std::uint32_t place) {
  try {
    Reader in(payload);
    if (in.list() <= place) return {};
    for (; place > 0; --place) in.skip();
    return in.skip();
  } catch (const DecodeError&) {
    return {};
  }
}

}  // namespace troupe::protocols
