#include "scheduler/fiber.hpp"

#include <cxxabi.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <boost/fiber/fiber.hpp>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <troupe/detail/log.hpp>
#include <troupe/error.hpp>
#include <utility>

// Weak, so that switches are announced whenever the program runs under a sanitizer.
extern "C" [[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
extern "C" [[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
extern "C" [[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);
extern "C" [[gnu::weak]] void* __tsan_get_current_fiber();
extern "C" [[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
extern "C" [[gnu::weak]] void __tsan_destroy_fiber(void* fiber);
extern "C" [[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);

namespace troupe::detail {

// The Itanium C++ ABI's record of the exceptions that a thread is handling. Each fiber needs its
// own, or one that waits inside `catch` would go on with another's exception.
struct ExceptionState {
  void* caught = nullptr;
  unsigned uncaught = 0;
};

struct MappedStack {
  [[nodiscard]] boost::context::stack_context allocate() const {
    boost::context::stack_context stack;
    stack.size = size;
    stack.sp = bottom + size;
    return stack;
  }
  void deallocate(boost::context::stack_context& /*stack*/) const {
    if (__asan_unpoison_memory_region != nullptr) __asan_unpoison_memory_region(bottom, size);
    munmap(bottom - guard_bytes, size + guard_bytes);
  }

  char* bottom = nullptr;
  std::size_t size = 0;
  std::size_t guard_bytes = 0;
};

namespace {

// Code built without -fstack-clash-protection can step over a guard that is narrower than one of
// its frames. This one is as wide as a thread's whole stack, unless address space is rationed.
std::size_t choose_guard_bytes() {
  rlimit address_space{};
  const bool is_rationed =
      getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY;
  return std::size_t{is_rationed ? 1U : 8U} << 20U;
}

MappedStack map_stack(std::size_t bytes) {
  static const std::size_t guard_bytes = choose_guard_bytes();
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t size = (bytes + page - 1) / page * page;
  void* area = mmap(nullptr, size + guard_bytes, PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
  if (area != MAP_FAILED) {
    char* bottom = static_cast<char*>(area) + guard_bytes;
    if (mprotect(bottom, size, PROT_READ | PROT_WRITE) == 0) return {bottom, size, guard_bytes};
  }
  const std::string cause = std::strerror(errno);
  if (area != MAP_FAILED) munmap(area, size + guard_bytes);
  throw Error(fmt::format(
      "cannot map a stack for one more fiber ({}); raise vm.max_map_count or the memory limit, "
      "lower --stack-kib, or write the role in handler style",
      cause));
}

// A handler for a stack overflow needs a stack of its own.
class SignalStack {
 public:
  SignalStack() {
    stack_t present{};
    sigaltstack(nullptr, &present);
    if ((present.ss_flags & SS_DISABLE) == 0) return;
    memory_.resize(std::size_t{64} << 10U);
    const stack_t ours{memory_.data(), 0, memory_.size()};
    sigaltstack(&ours, nullptr);
  }
  ~SignalStack() {
    const stack_t none{nullptr, SS_DISABLE, 0};
    if (!memory_.empty()) sigaltstack(&none, nullptr);
  }

 private:
  std::string memory_;
};

// A thread ends with fibers only by `exit`. Boost would then wait for them for ever, while the
// node's heart beat on. This is made after Boost's state for the thread, and so goes before it.
struct ThreadsFibers {
  ~ThreadsFibers() {
    if (count == 0) return;
    log::last_words(
        "troupe: exit() cannot finish on a thread that runs actors, so the exit code is 1; stop "
        "the "
        "node and return from main, or call std::quick_exit()");
    std::fflush(nullptr);
    _exit(1);
  }

  std::size_t count = 0;
};

std::size_t& fibers_of_this_thread() {
  boost::fibers::context::active();
  thread_local ThreadsFibers fibers;
  return fibers.count;
}

[[gnu::tls_model("initial-exec")]] thread_local Fiber* running_fiber = nullptr;
struct sigaction earlier_segv_action;

}  // namespace

struct Fiber::Context {
  /// Where a switch goes, as Boost and the sanitizers know it.
  struct Target {
    boost::fibers::context* boost = nullptr;
    const void* bottom = nullptr;
    std::size_t size = 0;
    void* tsan = nullptr;
  };

  // Each side keeps its own exceptions, which is right whether or not Boost does the same (1.88).
  void switch_to(const Target& target) const {
    const ExceptionState own_exceptions = std::exchange(*thread_exceptions, {});
    if (__sanitizer_start_switch_fiber != nullptr) {
      __sanitizer_start_switch_fiber(nullptr, target.bottom, target.size);
    }
    if (target.tsan != nullptr) __tsan_switch_to_fiber(target.tsan, 0);
    target.boost->resume();
    *thread_exceptions = own_exceptions;
  }

  void arrive(bool inside) {
    if (__sanitizer_finish_switch_fiber == nullptr) return;
    __sanitizer_finish_switch_fiber(nullptr, inside ? &resumer.bottom : nullptr,
                                    inside ? &resumer.size : nullptr);
  }

  /// Boost's own scheduler runs the fiber up to its first suspension, and again to end it.
  void let_boost_switch(const std::function<void()>& step) const {
    void* const outer = own.tsan != nullptr ? __tsan_get_current_fiber() : nullptr;
    if (outer != nullptr) __tsan_switch_to_fiber(own.tsan, 0);
    step();
    if (outer != nullptr) __tsan_switch_to_fiber(outer, 0);
  }

  MappedStack stack;
  boost::fibers::fiber handle;
  Target own, resumer;
  ExceptionState* thread_exceptions = reinterpret_cast<ExceptionState*>(abi::__cxa_get_globals());
  bool started = false;
};

Fiber::Fiber(std::size_t stack_bytes, std::function<void()> body, Occupant occupant)
    : context_(std::make_unique<Context>()), occupant_(std::move(occupant)) {
  watch_for_overflow();
  Context& context = *context_;
  context.stack = map_stack(stack_bytes);
  context.own = {nullptr, context.stack.bottom, context.stack.size,
                 __tsan_create_fiber != nullptr ? __tsan_create_fiber(0) : nullptr};
  context.let_boost_switch([&] {
    context.handle =
        boost::fibers::fiber(boost::fibers::launch::dispatch, std::allocator_arg,
                             MappedStack(context.stack), [&context, body = std::move(body)] {
                               context.own.boost = boost::fibers::context::active();
                               context.own.boost->suspend();
                               if (!context.started) return;
                               *context.thread_exceptions = {};
                               context.arrive(true);
                               body();
                               context.switch_to(context.resumer);
                             });
  });
  ++fibers_of_this_thread();
}

Fiber::~Fiber() {
  --fibers_of_this_thread();
  Context& context = *context_;
  const ExceptionState own_exceptions = *context.thread_exceptions;
  context.let_boost_switch([&] {
    boost::fibers::context::active()->schedule(context.own.boost);
    context.handle.join();
  });
  *context.thread_exceptions = own_exceptions;
  if (context.own.tsan != nullptr) __tsan_destroy_fiber(context.own.tsan);
}

void Fiber::resume() {
  Context& context = *context_;
  Fiber* const outer = std::exchange(running_fiber, this);
  context.started = true;
  context.resumer.boost =
      outer != nullptr ? outer->context_->own.boost : boost::fibers::context::active();
  if (context.own.tsan != nullptr) context.resumer.tsan = __tsan_get_current_fiber();
  context.switch_to(context.own);
  context.arrive(false);
  running_fiber = outer;
}

void Fiber::suspend() {
  Context& context = *context_;
  context.switch_to(context.resumer);
  context.arrive(true);
}

void Fiber::report_overflow(const void* address) {
  if (running_fiber == nullptr) return;
  const MappedStack& stack = running_fiber->context_->stack;
  if (address >= stack.bottom || address < stack.bottom - stack.guard_bytes) return;
  const std::string* occupant = running_fiber->occupant_();
  std::array<char, 400> line{};
  std::snprintf(
      line.data(), line.size(),
      "troupe: an actor of type %.200s overflowed its stack of %zu KiB; raise --stack-kib "
      "(NodeOptions::stack_kib)\n",
      occupant != nullptr ? occupant->c_str() : "unknown", stack.size >> 10U);
  // A log that nobody reads must not keep the node half alive, nor a closed one change its exit
  // code.
  constexpr int kLongestWaitMs = 1000;
  std::signal(SIGPIPE, SIG_IGN);
  pollfd log{STDERR_FILENO, POLLOUT, 0};
  if (poll(&log, 1, kLongestWaitMs) > 0) {
    [[maybe_unused]] const auto ignored = write(log.fd, line.data(), std::strlen(line.data()));
  }
  _exit(1);
}

void Fiber::watch_for_overflow() {
  thread_local const SignalStack signal_stack;
  static std::once_flag installed;
  std::call_once(installed, [] {
    struct sigaction action = {};
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    action.sa_sigaction = [](int number, siginfo_t* fault, void* /*context*/) {
      report_overflow(fault->si_addr);
      // Any other fault happens again on return, and goes to whoever had the signal before.
      sigaction(number, &earlier_segv_action, nullptr);
      if (fault->si_code <= 0) raise(number);
    };
    sigaction(SIGSEGV, &action, &earlier_segv_action);
  });
}

}  // namespace troupe::detail
