#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>
#include <vector>

namespace bench {

/// A program that runs until this object or this process goes. It then gets SIGTERM and the end of
/// its input. It sees no `TROUPE_` variable, so that a user's settings do not change a case.
class Child {
 public:
  explicit Child(const std::vector<std::string>& command);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Waits for a line that holds the text, and returns the rest of it. Throws Error, with the
  /// program's output, if it ends first or takes minutes.
  std::string wait_for(std::string_view text) const;
  [[nodiscard]] double cpu_seconds() const;

 private:
  [[nodiscard]] std::string output() const;
  [[nodiscard]] bool has_ended() const;

  std::string name_;
  pid_t id_ = 0;
  int input_ = -1;
  int output_ = -1;
};

/// A program in the same folder as this one.
std::string sibling_program(const std::string& name);

}  // namespace bench
