#pragma once

#include <string>
#include <string_view>
#include <vector>

/// What key files and key lists have in common.
namespace troupe::bus {

inline constexpr std::size_t kKeyFileBytes = std::size_t{16} << 20U;
/// The first word in a secret key file, where a public one has the key's name.
inline constexpr std::string_view kSecretMark = "secret-key:";

struct KeyLine {
  std::size_t number = 0;
  std::vector<std::string_view> words;
};

/// The lines that are neither blank nor comments, split at white space. A line `format: 1` is left
/// out too, and any other format throws an Error that starts with `path`.
std::vector<KeyLine> key_lines(std::string_view text, const std::string& path);
bool is_key(std::string_view text);

}  // namespace troupe::bus
