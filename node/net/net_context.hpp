#pragma once

#include <troupe/node.hpp>

#include "net/heart.hpp"
#include "net/net_events.hpp"
#include "scheduler/timers.hpp"

namespace troupe::detail {

/// What the parts of this layer are given by the thread that they serve.
struct NetContext {
  const NodeOptions& options;
  std::size_t thread;
  Bus& bus;
  Heart* heart;  ///< An embedded node has none.
  Timers& timers;
  NodeCounters& counters;
  NetEvents& events;
};

}  // namespace troupe::detail
