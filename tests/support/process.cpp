#include "support/process.hpp"

#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <stdexcept>
#include <troupe/detail/text.hpp>

namespace troupe::test {
namespace {

std::array<int, 2> make_pipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  return ends;
}

std::vector<char*> pointers_to(const std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  for (const std::string& string : strings) pointers.push_back(const_cast<char*>(string.c_str()));
  return pointers;
}

std::optional<std::string> rest_of_line(std::string_view stream, std::string_view text,
                                        std::size_t& occurrence) {
  for (std::size_t at = stream.find(text); at != std::string::npos; at = stream.find(text, at)) {
    const std::size_t start = at + text.size();
    at = stream.find('\n', start);
    if (at == std::string::npos) break;
    if (--occurrence == 0) return std::string(stream.substr(start, at - start));
  }
  return std::nullopt;
}

std::chrono::seconds processor_time_of(pid_t id) {
  clockid_t clock{};
  timespec used{};
  if (clock_getcpuclockid(id, &clock) == 0) clock_gettime(clock, &used);
  return std::chrono::seconds(used.tv_sec);
}

}  // namespace

std::string Finished::last_line() const {
  const std::string_view lines = text::trim(out);
  return std::string(lines.substr(lines.rfind('\n') + 1));
}

Process::Process(const std::vector<std::string>& command,
                 const std::vector<std::string>& environment)
    : name_(text::join(command, " ")) {
  std::vector<char*> arguments = pointers_to(command);
  arguments.push_back(nullptr);
  std::vector<char*> variables = pointers_to(environment);
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    variables.push_back(*inherited);
  }
  variables.push_back(nullptr);

  const auto in = make_pipe();
  const auto out = make_pipe();
  const auto err = make_pipe();
  id_ = fork();
  if (id_ < 0) throw std::runtime_error("cannot start " + name_);
  if (id_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGPIPE, SIG_DFL);
    dup2(in[0], STDIN_FILENO);
    dup2(out[1], STDOUT_FILENO);
    dup2(err[1], STDERR_FILENO);
    execvpe(arguments[0], arguments.data(), variables.data());
    _exit(127);
  }
  for (const int end : {in[0], out[1], err[1]}) close(end);
  input_ = in[1];
  collector_ = std::thread([this, out, err] { collect(out[0], err[0]); });
}

Process::~Process() {
  signal(SIGKILL);
  close_input();
  collector_.join();
}

// Watches the process itself, not just its pipes, because its own children may keep those open.
void Process::collect(int out, int err) {
  const int exited = static_cast<int>(syscall(SYS_pidfd_open, id_, 0));
  std::array<pollfd, 3> ready = {{{out, POLLIN, 0}, {err, POLLIN, 0}, {exited, POLLIN, 0}}};
  std::string block(1U << 16U, '\0');
  do {
    if (poll(ready.data(), ready.size(), -1) < 0) continue;
    for (std::size_t stream = 0; stream < 2; ++stream) {
      if (ready[stream].revents == 0) continue;
      const ssize_t count = read(ready[stream].fd, block.data(), block.size());
      const std::lock_guard lock(mutex_);
      if (count <= 0) ready[stream].fd = -1;
      if (count > 0) (stream == 0 ? result_.out : result_.err).append(block.data(), count);
      changed_.notify_all();
    }
  } while (ready[0].revents != 0 || ready[1].revents != 0 || ready[2].revents == 0);
  for (const int descriptor : {out, err, exited}) close(descriptor);

  const std::lock_guard lock(mutex_);
  int status = 0;
  waitpid(id_, &status, 0);
  result_.code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  ended_ = true;
  changed_.notify_all();
}

void Process::type(std::string_view input) const {
  while (!input.empty()) {
    const ssize_t count = write(input_, input.data(), input.size());
    if (count < 0) return;
    input.remove_prefix(static_cast<std::size_t>(count));
  }
}

void Process::close_input() {
  if (input_ >= 0) close(input_);
  input_ = -1;
}

void Process::signal(int number) const {
  const std::lock_guard lock(mutex_);
  if (!ended_) kill(id_, number);
}

bool Process::wait_while_busy(std::unique_lock<std::mutex>& lock,
                              const std::function<bool()>& is_done, std::chrono::seconds patience) {
  while (true) {
    const std::chrono::seconds before = processor_time_of(id_);
    if (changed_.wait_for(lock, patience, is_done)) return true;
    if (processor_time_of(id_) - before < kPatience / 15) return false;
  }
}

std::string Process::wait_for(std::string_view text, std::size_t occurrence) {
  std::unique_lock lock(mutex_);
  std::optional<std::string> found;
  wait_while_busy(lock, [&] {
    std::size_t left = occurrence;
    found = rest_of_line(result_.out, text, left);
    if (!found) found = rest_of_line(result_.err, text, left);
    return found || ended_;
  });
  if (found) return *found;
  throw std::runtime_error(name_ + " never printed '" + std::string(text) + "':\n" + result_.out +
                           result_.err);
}

Finished Process::wait(std::chrono::seconds patience) {
  std::unique_lock lock(mutex_);
  if (wait_while_busy(
          lock, [&] { return ended_; }, patience))
    return result_;
  throw std::runtime_error(name_ + " did not end:\n" + result_.out + result_.err);
}

Finished Process::stop() {
  signal(SIGTERM);
  return wait();
}

std::string Process::output() const {
  const std::lock_guard lock(mutex_);
  return result_.out + result_.err;
}

Finished run(const std::vector<std::string>& command, std::string_view input) {
  Process process(command);
  process.type(input);
  process.close_input();
  return process.wait();
}

void wait_until(const std::function<bool()>& holds, const std::string& awaited) {
  const auto deadline = std::chrono::steady_clock::now() + Process::kPatience;
  while (!holds()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error("waited in vain for " + awaited);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

std::string with_enough_time(std::string_view expected,
                             const std::function<std::string(std::chrono::milliseconds)>& attempt) {
  for (std::chrono::milliseconds time(100);; time *= 2) {
    std::string text = attempt(time);
    if (contains(text, expected) || time > Process::kPatience / 6) return text;
  }
}

std::int64_t resident_mib(pid_t process) {
  std::int64_t pages = 0;
  std::ifstream("/proc/" + std::to_string(process) + "/statm") >> pages >> pages;
  return pages * getpagesize() >> 20U;
}

int free_port() {
  const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  const bool found = bind(probe, generic, size) == 0 && getsockname(probe, generic, &size) == 0;
  close(probe);
  if (!found) throw std::runtime_error("no free port");
  return ntohs(address.sin_port);
}

}  // namespace troupe::test
