#pragma once

#include <sys/types.h>

namespace troupe::detail {

/// As `getpid`, without the system call.
pid_t this_process();

}  // namespace troupe::detail
