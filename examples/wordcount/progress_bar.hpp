#pragma once

#include <chrono>
#include <cstdint>

namespace wordcount {

/// One line on standard error, if that is a terminal. It is wiped when the object goes.
class ProgressBar {
 public:
  /// With a total of 0 it shows only the bytes so far.
  explicit ProgressBar(std::uint64_t total_bytes);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void show(std::uint64_t done_bytes);

 private:
  std::uint64_t total_bytes_;
  bool is_terminal_;
  std::chrono::steady_clock::time_point next_drawing_;
};

}  // namespace wordcount
