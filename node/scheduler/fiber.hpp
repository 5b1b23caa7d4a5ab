#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

namespace troupe::detail {

/// A Boost.Fiber fiber on a guarded stack that is switched to by name, not through Boost's ready
/// queue. It belongs to the thread that made it.
class Fiber {
 public:
  /// Names what runs on the fiber, or gives null, should it overflow the stack. It is called from a
  /// signal handler.
  using Occupant = std::function<const std::string*()>;

  /// The body runs at the first `resume`. Throws Error if the stack cannot be mapped.
  Fiber(std::size_t stack_bytes, std::function<void()> body, Occupant occupant);
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;
  /// The body must have returned, or never have started.
  ~Fiber();

  /// Runs the fiber until it suspends or its body returns.
  void resume();
  /// Goes back to whoever resumed this fiber.
  void suspend();

 private:
  struct Context;

  static void report_overflow(const void* address);
  static void watch_for_overflow();

  std::unique_ptr<Context> context_;
  Occupant occupant_;
};

}  // namespace troupe::detail
