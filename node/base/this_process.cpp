#include "base/this_process.hpp"

#include <pthread.h>
#include <unistd.h>

namespace troupe::detail {

pid_t this_process() {
  static pid_t process = [] {
    pthread_atfork(nullptr, nullptr, [] { process = getpid(); });
    return getpid();
  }();
  return process;
}

}  // namespace troupe::detail
