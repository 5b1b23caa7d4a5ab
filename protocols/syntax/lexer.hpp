#pragma once

#include <string_view>
#include <vector>

#include "syntax/diagnostics.hpp"

namespace troupe::protocols {

struct Token {
  /// A word is letters, digits and `_` in any order, so numbers and keywords are words too.
  /// A `name` is a word that is no keyword here, whatever its text.
  enum class Kind : std::uint8_t { word, name, symbol, string, end };
  Kind kind = Kind::end;
  Position position;
  std::string_view text;  ///< A view of the source. A string has its quotes.
};

/// The tokens of normalised text, the last of which is an `end`. Throws Fault past a limit.
std::vector<Token> tokenise(std::string_view text, std::uint32_t file, bool is_nuscr,
                            Diagnostics& diagnostics);

/// A string token's value, and the token for a value.
std::string unquote(std::string_view token);
std::string quote(std::string_view value);

}  // namespace troupe::protocols
