#pragma once

#include <string>
#include <string_view>

namespace troupe::detail {

bool is_utf8(std::string_view text);

/// At most that many bytes of whole characters, with U+FFFD for each byte that is not UTF-8.
/// Clients in other languages cannot decode a str that is anything else.
std::string clean_text(std::string_view text, std::size_t most_bytes);

}  // namespace troupe::detail
