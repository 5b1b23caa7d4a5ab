#pragma once

#include <atomic>

namespace troupe::detail {

/// Set in sanitizer builds, by a test bed, and by the variable TROUPE_CHECK_INVARIANTS.
extern std::atomic<bool> checks_invariants;

[[noreturn, gnu::cold]] void report_broken_invariant(const char* condition, const char* file,
                                                     int line);

}  // namespace troupe::detail

/// States what the runtime's own code keeps true, whatever users and peers do. Aborts if it is not.
#define TROUPE_INVARIANT(condition)                                                            \
  (__builtin_expect(::troupe::detail::checks_invariants.load(std::memory_order_relaxed), 0) && \
           !(condition)                                                                        \
       ? ::troupe::detail::report_broken_invariant(#condition, __FILE_NAME__, __LINE__)        \
       : void())
