#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>

#include "src/unicode_file.hpp"

namespace troupe::text {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& out, char32_t code) {
  if (code < 0x80) {
    out += static_cast<char>(code);
    return;
  }
  const int trailing = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (int i = trailing - 1; i >= 0; --i) out += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  if (bytes.size() % width != 0) throw Error("it is UTF-16 or UTF-32 cut off inside a character");
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t i = 0; i < width; ++i) {
      code = code << 8U | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    return code;
  };
  std::string out;
  for (std::size_t at = 0; at < bytes.size(); at += width) {
    char32_t code = unit(at);
    if (code >> 10U == 0x36 && at + width < bytes.size() && unit(at + width) >> 10U == 0x37) {
      at += width;
      code = 0x10000 + ((code & 0x3FFU) << 10U | (unit(at) & 0x3FFU));
    }
    append_utf8(out, code >> 11U == 0x1B || code > 0x10FFFF ? 0xFFFD : code);
  }
  return out;
}

// Text in Latin letters has a zero in every other byte when it is UTF-16.
bool zeros_at(std::string_view bytes, std::size_t parity) {
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < bytes.size(); ++at) zeros[at % 2] += bytes[at] == '\0' ? 1 : 0;
  return bytes.size() % 2 == 0 && zeros[parity] * 3 > bytes.size() &&
         zeros[1 - parity] * 16 < bytes.size();
}

std::string to_utf8(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return from_wide(bytes, 4, false);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return from_wide(bytes, 4, true);
  if (bytes.starts_with("\xFF\xFE") || zeros_at(bytes, 1)) return from_wide(bytes, 2, false);
  if (bytes.starts_with("\xFE\xFF") || zeros_at(bytes, 0)) return from_wide(bytes, 2, true);
  std::string out;
  while (!bytes.empty()) {
    const std::size_t length = utf8_length(bytes);
    if (length == 0) append_utf8(out, static_cast<unsigned char>(bytes[0]));
    out += bytes.substr(0, length);
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out;
}

void refuse_legacy_encoding(std::string_view bytes) {
  if (bytes.find('\0') != std::string_view::npos) return;  // UTF-16, UTF-32, or no text at all.
  for (std::size_t at = 0, length = 0; at < bytes.size(); at += length) {
    length = utf8_length(bytes.substr(at));
    if (length > 0) continue;
    throw Error(fmt::format("line {} is in a legacy code page; save the file as UTF-8",
                            std::count(bytes.begin(), bytes.begin() + at, '\n') + 1));
  }
}

std::string read_and_decode(const std::string& path, std::size_t max_bytes,
                            std::string (*decode)(std::string_view)) {
  const auto failure = [&](std::string_view cause) {
    return Error(fmt::format("cannot read {}: {}", path, cause));
  };
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) throw failure(std::strerror(errno));
  std::string bytes;
  std::string block(1U << 16U, '\0');
  ssize_t count = 0;
  while (bytes.size() <= max_bytes && (count = read(file, block.data(), block.size())) > 0) {
    bytes.append(block, 0, static_cast<std::size_t>(count));
  }
  const int cause = errno;
  close(file);
  if (count < 0) throw failure(std::strerror(cause));
  if (bytes.size() > max_bytes) {
    throw failure(fmt::format("it is larger than the limit of {} bytes", max_bytes));
  }
  try {
    return decode(bytes);
  } catch (const Error& error) {
    throw failure(error.what());
  }
}

// Edits between two names, where swapping neighbours is one edit and case does not count.
std::size_t edit_distance(std::string_view left, std::string_view right) {
  const auto same = [&](std::size_t i, std::size_t j) { return (left[i] | 32) == (right[j] | 32); };
  std::vector<std::vector<std::size_t>> cost(left.size() + 1,
                                             std::vector<std::size_t>(right.size() + 1));
  for (std::size_t i = 0; i <= left.size(); ++i) {
    for (std::size_t j = 0; j <= right.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (same(i - 1, j - 1) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i - 1, j - 2) && same(i - 2, j - 1)) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

}  // namespace

std::size_t utf8_length(std::string_view text) {
  if (text.empty()) return 0;
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(text[at]); };
  if (byte(0) < 0x80) return 1;
  const std::size_t length = byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  if (byte(0) < 0xC2 || byte(0) > 0xF4 || text.size() < length) return 0;
  char32_t code = byte(0) & (0x7FU >> length);
  for (std::size_t at = 1; at < length; ++at) {
    if (byte(at) >> 6U != 2) return 0;
    code = code << 6U | (byte(at) & 0x3FU);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || code >> 11U == 0x1B || code > 0x10FFFF ? 0 : length;
}

std::string normalise(std::string_view bytes) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kRewrites = {{
      {"\r\r\n", "\n"},
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\xC2\xA0", " "},      // non-breaking space
      {"\xE2\x80\xAF", " "},  // narrow non-breaking space
      {"\xEF\xBB\xBF", ""},   // byte-order mark
      {"\xE2\x80\x8B", ""},   // zero-width space
      {"\x1A", ""},           // end of file on DOS
  }};
  const std::string utf8 = to_utf8(bytes);
  if (utf8.find('\0') != std::string::npos) throw Error("it is a binary file, not text");
  std::string out;
  out.reserve(utf8.size());
  for (std::string_view rest = utf8; !rest.empty();) {
    const auto* rewrite = std::find_if(kRewrites.begin(), kRewrites.end(), [&](const auto& rule) {
      return rule.first[0] == rest[0] && rest.starts_with(rule.first);
    });
    const bool found = rewrite != kRewrites.end();
    out += found ? rewrite->second : rest.substr(0, 1);
    rest.remove_prefix(found ? rewrite->first.size() : 1);
  }
  return out;
}

std::string read_file(const std::string& path, std::size_t max_bytes) {
  return read_and_decode(path, max_bytes, normalise);
}

std::string read_unicode_file(const std::string& path, std::size_t max_bytes) {
  return read_and_decode(path, max_bytes, [](std::string_view bytes) {
    refuse_legacy_encoding(bytes);
    return normalise(bytes);
  });
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string out;
  for (const std::string& part : parts) {
    if (&part != parts.data()) out += separator;
    out += part;
  }
  return out;
}

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    std::size_t length = utf8_length(text);
    const bool c1_control =
        length == 2 && byte == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
    if (length == 0 || byte < 0x20 || byte == 0x7F || c1_control) {
      out += byte == '\n' ? "\\n" : byte == '\t' ? "\\t" : fmt::format("\\x{:02x}", byte);
      length = 1;
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(length);
  }
  return out;
}

std::string json_quoted(std::string_view text) {
  std::string out = "\"";
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    if (byte == '"' || byte == '\\') out += '\\';
    if (length == 0) {
      out += "\\ufffd";
    } else if (byte < 0x20 || byte == 0x7F) {
      out += byte == '\n' ? "\\n" : fmt::format("\\u{:04x}", byte);
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out + '"';
}

std::string hex(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string out;
  for (const char byte : bytes) {
    out += kDigits[static_cast<unsigned char>(byte) >> 4U];
    out += kDigits[static_cast<unsigned char>(byte) & 15U];
  }
  return out;
}

std::string closest(std::string_view name, const std::vector<std::string>& candidates) {
  constexpr std::size_t kLongestCompared = 64;
  if (name.size() > kLongestCompared) return {};
  std::size_t best = (name.size() + 1) / 3 + 1;
  std::string found;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > kLongestCompared || candidate == name) continue;
    if (const std::size_t distance = edit_distance(name, candidate); distance < best) {
      best = distance;
      found = candidate;
    }
  }
  return found;
}

std::string suggestion(std::string_view name, const std::vector<std::string>& candidates) {
  const std::string found = closest(name, candidates);
  return found.empty() ? found : fmt::format(" (did you mean {}?)", found);
}

std::chrono::milliseconds parse_duration(std::string_view text) {
  text = trim(text);
  std::uint64_t count = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), count);
  const std::string_view unit = trim(text.substr(static_cast<std::size_t>(end - text.data())));
  const auto times = [&](std::uint64_t unit_ms) {
    constexpr std::uint64_t kLongestMs = 6'000'000'000'000;  // so that nanoseconds cannot overflow
    return std::chrono::milliseconds(std::min(count, kLongestMs / unit_ms) * unit_ms);
  };
  if (fault == std::errc()) {
    if (unit == "ms" || (unit.empty() && count == 0)) return times(1);
    if (unit == "s") return times(1000);
    if (unit == "min") return times(60'000);
  }
  throw Error(fmt::format("'{}' is not a duration; write it like 250ms, 10s or 2min", text));
}

std::string format_duration(std::chrono::milliseconds duration) {
  const auto count = duration.count();
  return count % 1000 == 0 ? fmt::format("{}s", count / 1000) : fmt::format("{}ms", count);
}

}  // namespace troupe::text
