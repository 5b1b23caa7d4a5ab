// When `accept4` has no descriptor to give, libzmq aborts on an ipc:// socket and spins on a TCP
// one, and it has no hook there. So this program defines the function in place of the C library's,
// and keeps one descriptor back with which to take such a connection and hang up.

#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>
#include <troupe/detail/log.hpp>

#include "src/circuit.hpp"
#include "src/descriptors.hpp"

namespace troupe::bus {
namespace {

int system_accept(int listener, sockaddr* address, socklen_t* length, int flags) {
  return static_cast<int>(syscall(SYS_accept4, listener, address, length, flags));
}

class Doorman {
 public:
  void hang_up_on_next(int listener) {
    const std::lock_guard lock(mutex_);
    close(spare_);
    close(system_accept(listener, nullptr, nullptr, SOCK_CLOEXEC));
    spare_ = eventfd(0, EFD_CLOEXEC);
    if (now() < next_log_) return;
    next_log_ = now() + std::chrono::seconds(10);
    log::warn("closed a new connection: " + out_of_descriptors("the broker"));
  }

 private:
  std::mutex mutex_;
  int spare_ = eventfd(0, EFD_CLOEXEC);
  Instant next_log_;
};

Doorman doorman;

}  // namespace
}  // namespace troupe::bus

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved.
extern "C" [[gnu::visibility("default")]] int accept4(int listener, sockaddr* address,
                                                      socklen_t* length, int flags) {
  const int accepted = troupe::bus::system_accept(listener, address, length, flags);
  if (accepted >= 0 || (errno != EMFILE && errno != ENFILE)) return accepted;
  troupe::bus::doorman.hang_up_on_next(listener);
  errno = ECONNABORTED;
  return -1;
}
