#include "progress_bar.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace wordcount {

ProgressBar::ProgressBar(std::uint64_t total_bytes)
    : total_bytes_(total_bytes), is_terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
  if (is_terminal_) std::fputs("\r\x1b[K", stderr);
}

void ProgressBar::show(std::uint64_t done_bytes) {
  constexpr std::uint64_t kWidth = 40;
  const auto now = std::chrono::steady_clock::now();
  if (!is_terminal_ || now < next_drawing_) return;
  next_drawing_ = now + std::chrono::milliseconds(100);
  std::string bar;
  if (total_bytes_ > 0) {
    const std::uint64_t percent = std::min(done_bytes, total_bytes_) * 100 / total_bytes_;
    bar = fmt::format("[{:<{}}] {:3}% ", std::string(percent * kWidth / 100, '#'), kWidth, percent);
  }
  std::fputs(fmt::format("\r{}{:.1f} MB", bar, static_cast<double>(done_bytes) / 1e6).c_str(),
             stderr);
}

}  // namespace wordcount
