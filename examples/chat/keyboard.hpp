#pragma once

#include <optional>
#include <string>

namespace chat {

/// Lines from standard input, with a wait that a signal or another thread can cut short.
class Keyboard {
 public:
  /// Keeps at most this much of a line, and one byte more to show that it was longer.
  explicit Keyboard(std::size_t longest_line);
  Keyboard(const Keyboard&) = delete;
  Keyboard& operator=(const Keyboard&) = delete;
  ~Keyboard();

  /// Nothing at the end of the input, or after SIGINT, SIGTERM or `hang_up`.
  std::optional<std::string> next_line();
  /// For any thread.
  void hang_up() const;

 private:
  /// Returns false if there is no more to read.
  bool refill();

  std::size_t longest_line_;
  int hung_up_;
  std::string unread_;
};

}  // namespace chat
