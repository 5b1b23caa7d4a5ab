// A counter that keeps to its protocol and still gets the count wrong.

#include "Counting.hpp"

namespace {

void forget(Counting::Counter& c) {
  while (c.receive().label == "increment") {
  }
  c.Producer.total(7);
}

void host_forgetful(troupe::Registry& registry) { registry.host("counting.Counter", forget); }

}  // namespace

TROUPE_LIBRARY(host_forgetful)
