#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>
#include <troupe/limits.hpp>
#include <troupe/value.hpp>

namespace troupe {
namespace {

using Json = nlohmann::json;

Value from_parsed(const Json& json) {
  if (json.is_boolean()) return json.get<bool>();
  if (json.is_number_unsigned()) return json.get<std::uint64_t>();
  if (json.is_number_integer()) return json.get<std::int64_t>();
  if (json.is_number()) return json.get<double>();
  if (json.is_string()) return json.get<std::string>();
  if (json.is_array()) {
    Value::List items;
    for (const Json& item : json) items.push_back(from_parsed(item));
    return items;
  }
  if (json.is_null()) return {};
  Value::Map entries;
  for (auto entry = json.begin(); entry != json.end(); ++entry) {
    entries.emplace_back(entry.key(), from_parsed(entry.value()));
  }
  return entries;
}

std::string json_of_bytes(const Bytes& bytes) {
  return text::json_quoted(text::hex({reinterpret_cast<const char*>(bytes.data()), bytes.size()}));
}

std::string json_of_real(double real) {
  if (!std::isfinite(real)) return "null";
  const std::string digits = fmt::format("{}", real);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

}  // namespace

Value Value::from_json(std::string_view text) {
  const auto bound_depth = [](int depth, Json::parse_event_t, Json&) {
    if (static_cast<std::size_t>(depth) <= limits::kPayloadDepth) return true;
    throw DecodeError(fmt::format("JSON nests deeper than {} levels", limits::kPayloadDepth));
  };
  try {
    return from_parsed(Json::parse(text, bound_depth));
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw DecodeError(fmt::format("not JSON: {}", what.substr(what.find(' ') + 1)));
  }
}

std::string Value::to_json() const {
  std::vector<std::string> parts;
  switch (kind()) {
    case Kind::nil:
      return "null";
    case Kind::boolean:
      return as_bool() ? "true" : "false";
    case Kind::integer:
      return std::to_string(as_int());
    case Kind::big_integer:
      return std::to_string(as_unsigned());
    case Kind::real:
      return json_of_real(as_real());
    case Kind::string:
      return text::json_quoted(as_string());
    case Kind::bytes:
      return json_of_bytes(as_bytes());
    case Kind::extension:
      return json_of_bytes(as_extension().data);
    case Kind::list:
      for (const Value& item : as_list()) parts.push_back(item.to_json());
      return '[' + text::join(parts, ",") + ']';
    case Kind::map:
      break;
  }
  for (const auto& [key, value] : as_map()) {
    // Quoting a nested key's JSON doubles its escapes at each level, so only scalars are spelt out.
    const bool nested = key.kind() == Kind::list || key.kind() == Kind::map;
    const std::string name = key.kind() == Kind::string ? key.as_string()
                             : nested                   ? std::string(name_of(key.kind()))
                                                        : key.to_json();
    parts.push_back(text::json_quoted(name) + ':' + value.to_json());
  }
  return '{' + text::join(parts, ",") + '}';
}

}  // namespace troupe
