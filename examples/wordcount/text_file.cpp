#include "text_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <troupe/stop_signal.hpp>

#include "reducer.hpp"

namespace wordcount {

TextFile::TextFile(const std::string& path, const std::string& encoding)
    : name_(path == "-" ? "standard input" : path),
      decoder_(name_, encoding),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) refuse_unreadable();
  struct stat status {};
  if (fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode)) size_ = status.st_size;
}

TextFile::~TextFile() { close(descriptor_); }

void TextFile::refuse_unreadable() const {
  throw troupe::Error(fmt::format("cannot read {}: {}; name a text file, or - for standard input",
                                  name_, std::strerror(errno)));
}

std::string TextFile::read_block() {
  constexpr std::size_t kBlockBytes = std::size_t{128} << 10U;
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  std::string block(kBlockBytes, '\0');
  while (true) {
    std::array<pollfd, 2> ready = {{{descriptor_, POLLIN, 0}, {stop.descriptor(), POLLIN, 0}}};
    poll(ready.data(), ready.size(), -1);
    if (stop.raised()) throw troupe::Error("interrupted");
    const ssize_t count = read(descriptor_, block.data(), block.size());
    if (count < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (count < 0) refuse_unreadable();
    bytes_read_ += count;
    block.resize(count);
    return block;
  }
}

std::optional<std::string> TextFile::next_passage() {
  while (!has_ended_) {
    const std::int64_t line = decoder_.line();
    const std::string block = read_block();
    has_ended_ = block.empty();
    std::string passage = std::exchange(unfinished_, {});
    decoder_.decode(block, passage);

    // Only the first word can be longer than a block.
    const auto first_space = std::find_if(passage.begin(), passage.end(), is_space);
    if (std::cmp_greater(first_space - passage.begin(), kLongestWordBytes)) {
      throw troupe::Error(fmt::format(
          "{}:{}: a word is longer than the limit of {} bytes; words need white space between them",
          name_, line, kLongestWordBytes));
    }
    if (!has_ended_) {
      const auto cut = std::find_if(passage.rbegin(), passage.rend(), is_space).base();
      unfinished_.assign(cut, passage.end());
      passage.erase(cut, passage.end());
    }
    if (!passage.empty()) return passage;
  }
  return std::nullopt;
}

}  // namespace wordcount
