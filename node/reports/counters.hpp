#pragma once

#include <array>
#include <troupe/node.hpp>

namespace troupe::inspect {

/// A counter's name in reports and metrics. It ends in `_total` if the value only grows.
struct CounterInfo {
  std::string_view name;
  std::uint64_t NodeCounters::*field;
  std::string_view help;
};

inline constexpr auto kCounters = std::to_array<CounterInfo>({
    {"messages_sent_total", &NodeCounters::messages_sent, "Messages that roles have sent."},
    {"messages_read_total", &NodeCounters::messages_read, "Messages that roles have read."},
    {"roles_started_total", &NodeCounters::roles_started, "Roles that have started here."},
    {"sessions_completed_total", &NodeCounters::sessions_completed,
     "Sessions created here that completed or were closed."},
    {"sessions_failed_total", &NodeCounters::sessions_failed, "Sessions created here that failed."},
    {"violations_total", &NodeCounters::violations, "Violations that monitors here have seen."},
    {"dropped_at_close_total", &NodeCounters::dropped_at_close, "Sends that raced a close()."},
    {"undeliverable_total", &NodeCounters::undeliverable, "Plain messages that no actor took."},
    {"bad_frames_total", &NodeCounters::bad_frames, "Frames that were refused as malformed."},
    {"frames_resent_total", &NodeCounters::frames_resent, "Frames that were sent again."},
    {"sessions", &NodeCounters::sessions, "Live sessions, once for each thread that takes part."},
    {"actors", &NodeCounters::actors, "Live actors."},
    {"fibers", &NodeCounters::fibers, "Fibers, in use or pooled."},
});
static_assert(kCounters.size() * sizeof(std::uint64_t) == sizeof(NodeCounters),
              "list each of NodeCounters here");

}  // namespace troupe::inspect
