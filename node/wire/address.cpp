#include "wire/address.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/bus.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {

Address::Address(std::string_view text) : text_(text) {
  if (is_valid(text)) return;
  throw Error(
      fmt::format("'{}' is not an address: that reads identity:name, in up to {} bytes of UTF-8 "
                  "without control characters",
                  text::printable(text.substr(0, limits::kNameBytes)), limits::kNameBytes));
}

bool Address::is_valid(std::string_view text) {
  const auto is_control = [](unsigned char byte) { return byte < ' ' || byte == 0x7F; };
  return text.size() <= limits::kNameBytes && text.find(':') != std::string_view::npos &&
         std::none_of(text.begin(), text.end(), is_control) && is_utf8(text);
}

bool Address::has_identity_of(std::string_view other) const {
  return identity_of(text_) == identity_of(other);
}

}  // namespace troupe::detail
