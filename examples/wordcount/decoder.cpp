#include "decoder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <troupe/error.hpp>

namespace wordcount {
namespace {

using namespace std::string_view_literals;

struct Mark {
  std::string_view bytes;
  const char* encoding;
};

// UTF-32LE's mark starts with UTF-16LE's, so it comes first.
constexpr std::array<Mark, 5> kMarks = {{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                         {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                         {"\xEF\xBB\xBF"sv, "UTF-8"},
                                         {"\xFF\xFE"sv, "UTF-16LE"},
                                         {"\xFE\xFF"sv, "UTF-16BE"}}};
constexpr std::size_t kLongestMark = 4;

}  // namespace

Decoder::Decoder(std::string file, const std::string& encoding) : file_(std::move(file)) {
  use(encoding);
}

Decoder::~Decoder() { iconv_close(converter_); }

void Decoder::use(const std::string& encoding) {
  const iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw troupe::UsageError(
        fmt::format("'{}' is not an encoding that `iconv -l` lists", encoding));
  }
  if (converter_ != nullptr) iconv_close(converter_);
  converter_ = converter;
  encoding_ = encoding;
}

void Decoder::read_mark() {
  may_be_marked_ = false;
  for (const Mark& mark : kMarks) {
    if (!pending_.starts_with(mark.bytes)) continue;
    pending_.erase(0, mark.bytes.size());
    is_marked_ = true;
    return use(mark.encoding);
  }
}

void Decoder::decode(std::string_view block, std::string& text) {
  pending_ += block;
  if (may_be_marked_ && pending_.size() < kLongestMark && !block.empty()) return;
  if (may_be_marked_) read_mark();

  char* in = pending_.data();
  std::size_t in_left = pending_.size();
  std::array<char, 16384> decoded{};
  const auto convert = [&](char** from) {
    char* out = decoded.data();
    std::size_t out_left = decoded.size();
    const std::size_t outcome = iconv(converter_, from, &in_left, &out, &out_left);
    const int fault = outcome == static_cast<std::size_t>(-1) ? errno : 0;
    accept({decoded.data(), out}, text);
    return fault;
  };
  int fault = E2BIG;
  while (fault == E2BIG) fault = convert(&in);
  pending_.erase(0, pending_.size() - in_left);

  if (fault == EILSEQ || (block.empty() && !pending_.empty())) {
    refuse(fmt::format("byte 0x{:02X} starts no whole {} character; {}",
                       static_cast<unsigned char>(pending_[0]), encoding_,
                       is_marked_ ? "the file is damaged or cut short"
                                  : "name the file's encoding, as in --encoding windows-1252"));
  }
  // Some encodings hold a letter back, in case an accent follows.
  if (block.empty()) convert(nullptr);
}

void Decoder::accept(std::string_view decoded, std::string& text) {
  const std::string_view clean = decoded.substr(0, decoded.find('\0'));
  line_ += std::count(clean.begin(), clean.end(), '\n');
  if (clean.size() < decoded.size()) {
    refuse(
        "there is a NUL here, so this is a binary file, or UTF-16 with no byte-order mark; for "
        "that, give --encoding UTF-16LE or UTF-16BE");
  }
  text += clean;
}

void Decoder::refuse(const std::string& cause) const {
  throw troupe::Error(fmt::format("{}:{}: {}", file_, line_, cause));
}

}  // namespace wordcount
