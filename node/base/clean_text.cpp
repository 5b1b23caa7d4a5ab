#include "base/clean_text.hpp"

#include <algorithm>
#include <troupe/detail/text.hpp>

namespace troupe::detail {
namespace {

std::size_t first_character_bytes(std::string_view text) {
  return static_cast<unsigned char>(text.front()) < 0x80 ? 1 : text::utf8_length(text);
}

}  // namespace

bool is_utf8(std::string_view text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return true;
  while (!text.empty()) {
    const std::size_t length = first_character_bytes(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string clean_text(std::string_view text, std::size_t most_bytes) {
  if (text.size() <= most_bytes && is_utf8(text)) return std::string(text);
  std::string clean;
  while (!text.empty()) {
    const std::size_t length = first_character_bytes(text);
    const std::string_view character = length != 0 ? text.substr(0, length) : "\xEF\xBF\xBD";
    if (clean.size() + character.size() > most_bytes) break;
    clean += character;
    text.remove_prefix(length != 0 ? length : 1);
  }
  return clean;
}

}  // namespace troupe::detail
