#pragma once

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <functional>
#include <iostream>
#include <stdexcept>

namespace bench {

/// A copy of this process that runs a function and reports numbers back. It is killed when the
/// object or this process goes. Make it while this process has one thread.
class Forked {
 public:
  using Report = std::function<void(double)>;

  explicit Forked(const std::function<void(const Report&)>& body) {
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0 || (id_ = fork()) < 0) throw std::runtime_error("cannot fork");
    if (id_ == 0) run(body, ends[1]);
    close(ends[1]);
    reports_ = ends[0];
  }
  Forked(const Forked&) = delete;
  Forked& operator=(const Forked&) = delete;
  ~Forked() {
    kill(id_, SIGKILL);
    waitpid(id_, nullptr, 0);
    close(reports_);
  }

  /// Waits for the next number.
  double report() const {
    double number = 0;
    if (read(reports_, &number, sizeof number) != sizeof number) {
      throw std::runtime_error("the second process ended early");
    }
    return number;
  }

 private:
  [[noreturn]] static void run(const std::function<void(const Report&)>& body, int reports) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    try {
      body([reports](double number) {
        if (write(reports, &number, sizeof number) != sizeof number) _exit(1);
      });
    } catch (const std::exception& error) {
      std::cerr << error.what() << '\n';
    }
    _exit(0);
  }

  pid_t id_ = 0;
  int reports_ = -1;
};

}  // namespace bench
