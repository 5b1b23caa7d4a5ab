#include "scheduler/fiber.hpp"

#include <cxxabi.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <boost/fiber/fiber.hpp>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <troupe/error.hpp>

// Weak, so that switches are announced whenever the program runs under AddressSanitizer.
extern "C" [[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
extern "C" [[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
extern "C" [[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);

namespace troupe::detail {

// Wider than a page, so that a function with a large frame cannot step over it.
constexpr std::size_t kGuardBytes = std::size_t{256} << 10U;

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
    munmap(bottom - kGuardBytes, size + kGuardBytes);
  }

  char* bottom = nullptr;
  std::size_t size = 0;
};

namespace {

MappedStack map_stack(std::size_t bytes) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t size = (bytes + page - 1) / page * page;
  void* area = mmap(nullptr, size + kGuardBytes, PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
  if (area != MAP_FAILED) {
    char* bottom = static_cast<char*>(area) + kGuardBytes;
    if (mprotect(bottom, size, PROT_READ | PROT_WRITE) == 0) return {bottom, size};
  }
  const std::string cause = std::strerror(errno);
  if (area != MAP_FAILED) munmap(area, size + kGuardBytes);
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

[[gnu::tls_model("initial-exec")]] thread_local Fiber* running_fiber = nullptr;
struct sigaction earlier_segv_action;

}  // namespace

struct Fiber::Context {
  void switch_to(boost::fibers::context* target, const void* bottom, std::size_t size) {
    std::swap(*thread_exceptions, exceptions);
    if (__sanitizer_start_switch_fiber != nullptr) {
      __sanitizer_start_switch_fiber(nullptr, bottom, size);
    }
    target->resume();
  }

  void arrive(bool inside) {
    if (__sanitizer_finish_switch_fiber == nullptr) return;
    __sanitizer_finish_switch_fiber(nullptr, inside ? &resumer_bottom : nullptr,
                                    inside ? &resumer_size : nullptr);
  }

  MappedStack stack;
  boost::fibers::fiber handle;
  boost::fibers::context* own = nullptr;
  boost::fibers::context* resumer = nullptr;
  const void* resumer_bottom = nullptr;
  std::size_t resumer_size = 0;
  ExceptionState* thread_exceptions = reinterpret_cast<ExceptionState*>(abi::__cxa_get_globals());
  ExceptionState exceptions;
  bool started = false;
};

Fiber::Fiber(std::size_t stack_bytes, std::function<void()> body)
    : context_(std::make_unique<Context>()) {
  watch_for_overflow();
  context_->stack = map_stack(stack_bytes);
  // Boost's own scheduler runs the fiber only up to its first suspension, and again to end it.
  context_->handle = boost::fibers::fiber(
      boost::fibers::launch::dispatch, std::allocator_arg, MappedStack(context_->stack),
      [&context = *context_, body = std::move(body)] {
        context.own = boost::fibers::context::active();
        context.own->suspend();
        if (!context.started) return;
        context.arrive(true);
        body();
        context.switch_to(context.resumer, context.resumer_bottom, context.resumer_size);
      });
}

Fiber::~Fiber() {
  boost::fibers::context::active()->schedule(context_->own);
  context_->handle.join();
}

void Fiber::resume() {
  Context& context = *context_;
  Fiber* const outer = std::exchange(running_fiber, this);
  context.started = true;
  context.resumer = outer != nullptr ? outer->context_->own : boost::fibers::context::active();
  context.switch_to(context.own, context.stack.bottom, context.stack.size);
  context.arrive(false);
  running_fiber = outer;
}

void Fiber::suspend() {
  Context& context = *context_;
  context.switch_to(context.resumer, context.resumer_bottom, context.resumer_size);
  context.arrive(true);
}

void Fiber::report_overflow(const void* address) {
  if (running_fiber == nullptr) return;
  const char* bottom = running_fiber->context_->stack.bottom;
  if (address >= bottom || address < bottom - kGuardBytes) return;
  const std::string* occupant = running_fiber->occupant_;
  std::array<char, 400> line{};
  std::snprintf(
      line.data(), line.size(),
      "troupe: an actor of type %.200s overflowed its stack of %zu KiB; raise --stack-kib "
      "(NodeOptions::stack_kib)\n",
      occupant != nullptr ? occupant->c_str() : "unknown",
      running_fiber->context_->stack.size >> 10U);
  [[maybe_unused]] const auto ignored = write(STDERR_FILENO, line.data(), std::strlen(line.data()));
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
