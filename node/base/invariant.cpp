#include "base/invariant.hpp"

#include <cstdio>
#include <cstdlib>

namespace troupe::detail {

std::atomic<bool> checks_invariants{TROUPE_SANITIZED ||
                                    std::getenv("TROUPE_CHECK_INVARIANTS") != nullptr};

void report_broken_invariant(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "troupe: %s:%d: the invariant `%s` is broken\n", file, line, condition);
  std::abort();
}

}  // namespace troupe::detail
