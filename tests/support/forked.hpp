#pragma once

#include <sys/types.h>

#include <functional>
#include <string>

namespace troupe::test {

/// A copy of this process that runs a function and exits. Its standard error is a pipe that is
/// read only when the test asks. It is killed when the object goes.
class Forked {
 public:
  /// The function's text comes back as `answer`.
  explicit Forked(const std::function<std::string()>& body);
  Forked(const Forked&) = delete;
  Forked& operator=(const Forked&) = delete;
  ~Forked();

  [[nodiscard]] pid_t id() const { return id_; }
  /// Waits for the function to return. Empty if the child ended first.
  [[nodiscard]] std::string answer() const;
  /// Reads standard error to its end.
  [[nodiscard]] std::string errors() const;
  void close_errors();
  /// The exit code, or 128 plus the signal that ended it.
  int wait();

 private:
  pid_t id_ = 0;
  int answer_ = -1, errors_ = -1;
};

}  // namespace troupe::test
