#pragma once

#include <string>

namespace troupe::text {

/// `read_file` for files whose names and paths must not be guessed at: text in a legacy code page
/// is refused, with its line, instead of read as Latin-1.
std::string read_unicode_file(const std::string& path, std::size_t max_bytes);

}  // namespace troupe::text
