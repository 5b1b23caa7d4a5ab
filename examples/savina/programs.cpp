#include "judge.hpp"

namespace savina {

std::vector<const Program*> programs() {
  return {&kPingPong,  &kRing,    &kCounting,    &kKFork,      &kForkCreate,    &kFibonacci,
          &kChameneos, &kBig,     &kDictionary,  &kSortedList, &kBoundedBuffer, &kPhilosophers,
          &kBarber,    &kSmokers, &kLogisticMap, &kBanking};
}

void require(bool holds, const std::string& invariant) {
  if (!holds) throw troupe::Error("an invariant is broken: " + invariant);
}

void require_equal(const std::string& what, std::int64_t found, std::int64_t expected) {
  if (found == expected) return;
  require(false, what + " came to " + std::to_string(found) + ", not " + std::to_string(expected));
}

static void host_programs(troupe::Registry& registry) {
  for (const Program* program : programs()) program->host(registry);
}

}  // namespace savina

TROUPE_LIBRARY(savina::host_programs)
