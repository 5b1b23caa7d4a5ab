#include "support/forked.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <stdexcept>
#include <troupe/detail/log.hpp>
#include <utility>

namespace troupe::test {
namespace {

std::string read_to_end(int descriptor) {
  std::string text;
  std::array<char, 4096> block{};
  for (ssize_t count = 0; (count = read(descriptor, block.data(), block.size())) > 0;) {
    text.append(block.data(), static_cast<std::size_t>(count));
  }
  return text;
}

std::string result_of(const std::function<std::string()>& body) {
  try {
    return body();
  } catch (const std::exception& error) {
    return std::string("threw: ") + error.what();
  }
}

}  // namespace

Forked::Forked(const std::function<std::string()>& body) {
  std::array<int, 2> answer{};
  std::array<int, 2> errors{};
  if (pipe2(answer.data(), O_CLOEXEC) != 0 || pipe2(errors.data(), O_CLOEXEC) != 0) {
    throw std::runtime_error("cannot make a pipe");
  }
  std::fflush(nullptr);
  id_ = fork();
  if (id_ < 0) throw std::runtime_error("cannot fork");
  if (id_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGPIPE, SIG_DFL);
    dup2(errors[1], STDERR_FILENO);
    for (const int end : {answer[0], errors[0], errors[1]}) close(end);
    const std::string text = result_of(body);
    if (write(answer[1], text.data(), text.size()) < 0) _exit(1);
    close(answer[1]);
    log::flush();
    _exit(0);
  }
  for (const int end : {answer[1], errors[1]}) close(end);
  answer_ = answer[0];
  errors_ = errors[0];
}

Forked::~Forked() {
  if (id_ != 0) {
    kill(id_, SIGKILL);
    wait();
  }
  close(answer_);
  close_errors();
}

std::string Forked::answer() const { return read_to_end(answer_); }

std::string Forked::errors() const { return read_to_end(errors_); }

void Forked::close_errors() {
  if (errors_ >= 0) close(std::exchange(errors_, -1));
}

int Forked::wait() {
  int status = 0;
  waitpid(std::exchange(id_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace troupe::test
