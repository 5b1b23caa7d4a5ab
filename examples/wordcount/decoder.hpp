#pragma once

#include <iconv.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace wordcount {

/// Turns a file's bytes into UTF-8, a block at a time. It never guesses: a byte-order mark says
/// what the encoding is, or else the caller does.
class Decoder {
 public:
  /// Throws UsageError for an encoding that iconv does not know.
  Decoder(std::string file, const std::string& encoding);
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder();

  /// Appends the block's text. An empty block is the end of the file. Throws an Error that names
  /// the line of the first bytes that are not text.
  void decode(std::string_view block, std::string& text);

  /// The line that the next text belongs to.
  [[nodiscard]] std::int64_t line() const { return line_; }

 private:
  void use(const std::string& encoding);
  void read_mark();
  void accept(std::string_view decoded, std::string& text);
  [[noreturn]] void refuse(const std::string& cause) const;

  std::string file_;
  std::string encoding_;
  iconv_t converter_ = nullptr;
  /// The start of a character whose end is in the next block.
  std::string pending_;
  bool may_be_marked_ = true;
  bool is_marked_ = false;
  std::int64_t line_ = 1;
};

}  // namespace wordcount
