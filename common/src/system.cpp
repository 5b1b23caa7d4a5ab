#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <troupe/bus.hpp>
#include <troupe/clock.hpp>
#include <troupe/detail/wakeup.hpp>

namespace troupe {
namespace {

class SteadyClock final : public Clock {
 public:
  [[nodiscard]] TimePoint now() const override { return std::chrono::steady_clock::now(); }
};

class KernelRandom final : public Random {
 public:
  // A child that used up its parent's block would make the same ids and addresses.
  KernelRandom() {
    pthread_atfork(nullptr, nullptr, [] { left = 0; });
  }

  std::uint64_t next() override {
    if (left == 0) {
      if (getrandom(block.data(), sizeof block, 0) != sizeof block) {
        throw Error(std::string("the kernel gave no random bytes: ") + std::strerror(errno));
      }
      left = block.size();
    }
    return block[--left];
  }

 private:
  // Up to 256 bytes, getrandom is never short and never interrupted.
  static inline thread_local std::array<std::uint64_t, 32> block;
  static inline thread_local std::size_t left = 0;
};

}  // namespace

Clock& system_clock() {
  static SteadyClock clock;
  return clock;
}

Random& system_random() {
  static KernelRandom random;
  return random;
}

void Bus::wait(BusListener& listener, std::chrono::milliseconds timeout) {
  // A listener that was just told something may be what the caller waits for, so do not sleep then.
  struct Watcher final : BusListener {
    explicit Watcher(BusListener& inner) : inner(inner) {}
    BusListener& tell() {
      told = true;
      return inner;
    }
    void on_message(const Delivery& message) override { tell().on_message(message); }
    void on_returned(const Delivery& message, ReturnReason reason, std::string_view why) override {
      tell().on_returned(message, reason, why);
    }
    void on_refused(std::string_view why) override { tell().on_refused(why); }
    void on_synced(std::uint64_t ticket) override { tell().on_synced(ticket); }
    void on_disconnected(std::string_view cause) override { tell().on_disconnected(cause); }
    void on_reconnected() override { tell().on_reconnected(); }
    void on_report(const BusReport& report) override { tell().on_report(report); }
    BusListener& inner;
    bool told = false;
  } watcher(listener);

  const bool was_writable = writable();
  if (poll(watcher) || watcher.told || writable() != was_writable) return;
  pollfd ready{descriptor(), POLLIN, 0};
  const auto longest = std::min({timeout, poll_interval(), std::chrono::milliseconds(1 << 30)});
  ::poll(&ready, 1, static_cast<int>(std::max<std::int64_t>(longest.count(), 0)));
  poll(listener);
}

namespace detail {

Wakeup::Wakeup() : descriptor_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (descriptor_ < 0) {
    throw Error(std::string("cannot make an eventfd: ") + std::strerror(errno) +
                "; raise the limit of open files (ulimit -n)");
  }
}

Wakeup::~Wakeup() { close(descriptor_); }

void Wakeup::signal() const { eventfd_write(descriptor_, 1); }

void Wakeup::clear() const {
  eventfd_t ignored = 0;
  eventfd_read(descriptor_, &ignored);
}

}  // namespace detail
}  // namespace troupe
