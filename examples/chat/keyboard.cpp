#include "keyboard.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <array>
#include <troupe/error.hpp>
#include <troupe/stop_signal.hpp>

namespace chat {

Keyboard::Keyboard(std::size_t longest_line)
    : longest_line_(longest_line), hung_up_(eventfd(0, EFD_CLOEXEC)) {
  if (hung_up_ < 0) throw troupe::Error("too many files are open; raise `ulimit -n`");
}

Keyboard::~Keyboard() { close(hung_up_); }

void Keyboard::hang_up() const { eventfd_write(hung_up_, 1); }

bool Keyboard::refill() {
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  std::array<pollfd, 3> ready = {
      {{STDIN_FILENO, POLLIN, 0}, {hung_up_, POLLIN, 0}, {stop.descriptor(), POLLIN, 0}}};
  if (poll(ready.data(), ready.size(), -1) < 0) return errno == EINTR;
  if (ready[1].revents != 0 || ready[2].revents != 0) return false;
  std::array<char, 4096> block{};
  const ssize_t count = read(STDIN_FILENO, block.data(), block.size());
  if (count > 0) unread_.append(block.data(), count);
  return count > 0 || (count < 0 && (errno == EINTR || errno == EAGAIN));
}

std::optional<std::string> Keyboard::next_line() {
  while (unread_.find('\n') == std::string::npos) {
    if (unread_.size() > longest_line_ + 2) unread_.resize(longest_line_ + 2);
    if (refill()) continue;
    if (unread_.empty()) return std::nullopt;
    unread_ += '\n';
  }
  std::string line = unread_.substr(0, unread_.find('\n'));
  unread_.erase(0, line.size() + 1);
  if (line.ends_with('\r')) line.pop_back();
  return line.substr(0, longest_line_ + 1);
}

}  // namespace chat
