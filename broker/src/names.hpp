#pragma once

#include <string>

#include "src/circuit.hpp"

/// The rules for names that every bus shares. A `fault` is an explanation, or empty if all is well.
namespace troupe::bus {

inline constexpr std::string_view kWordRule =
    "1 to 64 letters, digits, dots, dashes or underscores";

/// Whether the text may be the name of a key, or the second half of an address.
bool is_word(std::string_view text);
/// Whether the text is UTF-8 without control characters, as every name on the bus must be.
bool is_plain_text(std::string_view text);
/// A name that nobody has checked, with escapes if it is not plain text.
std::string as_text(std::string_view name);
/// An unguessable word.
std::string random_word();

/// Checks the sizes and characters of a request's names and body.
std::string form_fault(const Request& request, std::size_t body_limit_bytes = limits::kBodyBytes);

/// Checks that a request takes no exchange or binding key of the form `@identity:…` from its owner.
std::string ownership_fault(const Request& request, std::string_view identity);

/// Checks that a connection with this much waiting to leave has room for the request.
std::string backlog_fault(const Request& request, std::size_t backlog_bytes);

/// Such as `cannot bind 'orders': CAUSE`.
std::string cannot(const Request& request, std::string_view cause);

}  // namespace troupe::bus
