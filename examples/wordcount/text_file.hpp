#pragma once

#include <optional>

#include "decoder.hpp"

namespace wordcount {

/// Reads a file, or standard input for `-`, as passages of UTF-8 that never split a word.
class TextFile {
 public:
  static constexpr std::size_t kLongestWordBytes = std::size_t{1} << 20U;

  /// Throws Error if the file cannot be opened.
  TextFile(const std::string& path, const std::string& encoding);
  TextFile(const TextFile&) = delete;
  TextFile& operator=(const TextFile&) = delete;
  ~TextFile();

  /// Blocks, and gives nothing at the end. Throws Error for what is not text, and on SIGINT.
  std::optional<std::string> next_passage();

  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }
  /// 0 for a pipe.
  [[nodiscard]] std::uint64_t size() const { return size_; }

 private:
  std::string read_block();
  [[noreturn]] void refuse_unreadable() const;

  std::string name_;
  Decoder decoder_;
  int descriptor_;
  std::uint64_t size_ = 0;
  std::uint64_t bytes_read_ = 0;
  /// The start of a word that may go on in the next block.
  std::string unfinished_;
  bool has_ended_ = false;
};

}  // namespace wordcount
