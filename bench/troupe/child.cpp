#include "child.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <thread>
#include <troupe/error.hpp>

#include "timing/timing.hpp"

namespace bench {
namespace {

constexpr double kStartPatienceSeconds = 180;

std::vector<char*> environment_without_settings() {
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("TROUPE_")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  return variables;
}

}  // namespace

// The output goes to a file in memory, which never fills and needs no thread to drain it.
Child::Child(const std::vector<std::string>& command)
    : name_(command.front()), output_(memfd_create("output", MFD_CLOEXEC)) {
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  const std::vector<char*> variables = environment_without_settings();
  std::array<int, 2> input{};
  if (output_ < 0 || pipe2(input.data(), O_CLOEXEC) != 0 || (id_ = fork()) < 0) {
    throw troupe::Error("cannot start " + name_);
  }
  if (id_ == 0) {
    // Out of the terminal's reach, so that it gets one signal, not two, and can clean up.
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    dup2(input[0], STDIN_FILENO);
    dup2(output_, STDOUT_FILENO);
    dup2(output_, STDERR_FILENO);
    execvpe(arguments[0], arguments.data(), variables.data());
    _exit(127);
  }
  close(input[0]);
  input_ = input[1];
}

Child::~Child() {
  close(input_);
  kill(id_, SIGTERM);
  waitpid(id_, nullptr, 0);
  close(output_);
}

std::string Child::output() const {
  struct stat file = {};
  fstat(output_, &file);
  std::string text(static_cast<std::size_t>(file.st_size), '\0');
  text.resize(std::max<ssize_t>(pread(output_, text.data(), text.size(), 0), 0));
  return text;
}

bool Child::has_ended() const {
  siginfo_t ended{};
  waitid(P_PID, static_cast<id_t>(id_), &ended, WEXITED | WNOHANG | WNOWAIT);
  return ended.si_pid != 0;
}

std::string Child::wait_for(std::string_view text) const {
  for (const Stopwatch waited;; std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
    const bool is_over = has_ended() || waited.seconds() > kStartPatienceSeconds;
    const std::string seen = output();
    const std::size_t start = seen.find(text);
    const std::size_t end = seen.find('\n', start);
    if (end != std::string::npos) return seen.substr(0, end).substr(start + text.size());
    if (is_over) throw troupe::Error(name_ + " did not start:\n" + seen);
  }
}

double Child::cpu_seconds() const {
  clockid_t clock{};
  timespec used{};
  if (clock_getcpuclockid(id_, &clock) != 0 || clock_gettime(clock, &used) != 0) {
    throw troupe::Error("cannot read the CPU time of " + name_);
  }
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

std::string sibling_program(const std::string& name) {
  const auto path = std::filesystem::read_symlink("/proc/self/exe").replace_filename(name);
  if (!exists(path)) throw troupe::Error(path.string() + " is missing; run scripts/build");
  return path;
}

}  // namespace bench
