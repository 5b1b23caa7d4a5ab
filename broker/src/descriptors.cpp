#include "src/descriptors.hpp"

#include <fmt/format.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <limits>

namespace troupe::bus {

int descriptor_limit() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_NOFILE, &limit);
  return static_cast<int>(std::min<rlim_t>(limit.rlim_cur, std::numeric_limits<int>::max()));
}

std::string out_of_descriptors(std::string_view who) {
  return fmt::format(
      "{} is out of file descriptors; raise its limit of open files, now {} (ulimit -n, or "
      "LimitNOFILE in a service)",
      who, descriptor_limit());
}

bool can_open_descriptors(int count) {
  if (count == 0) return true;
  const int descriptor = eventfd(0, EFD_CLOEXEC);
  if (descriptor < 0) return false;
  const bool has_the_rest = can_open_descriptors(count - 1);
  close(descriptor);
  return has_the_rest;
}

}  // namespace troupe::bus
