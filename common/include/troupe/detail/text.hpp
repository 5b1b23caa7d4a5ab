#pragma once

#include <chrono>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace troupe::text {

/// A file's bytes as clean UTF-8, however it was saved: a byte-order mark, UTF-16 or UTF-32, CRLF
/// or CR. Bytes that are not UTF-8 are read as Latin-1, and non-breaking spaces become spaces.
/// Throws Error for a binary file.
std::string normalise(std::string_view bytes);

/// Reads a file and normalises it. Throws an Error that names the file and the cause.
std::string read_file(const std::string& path, std::size_t max_bytes);

std::string_view trim(std::string_view text);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// The length of the UTF-8 character at the start of the text, or 0 if it is not a valid one.
std::size_t utf8_length(std::string_view text);

/// The text with control characters and invalid UTF-8 escaped, safe for a terminal or a log line.
std::string printable(std::string_view text);
/// A JSON string, quotes included.
std::string json_quoted(std::string_view text);
std::string hex(std::string_view bytes);

/// The candidate that `name` most likely misspells, or an empty string if none is close.
std::string closest(std::string_view name, const std::vector<std::string>& candidates);
/// ` (did you mean X?)`, or an empty string.
std::string suggestion(std::string_view name, const std::vector<std::string>& candidates);

/// `250ms`, `10s` or `2min`. Throws Error for anything else.
std::chrono::milliseconds parse_duration(std::string_view text);
std::string format_duration(std::chrono::milliseconds duration);

}  // namespace troupe::text
