#pragma once

#include <caf/all.hpp>

#include "peers/peer.hpp"

namespace bench {

using Self = caf::event_based_actor;

struct Config : caf::actor_system_config {
  explicit Config(const Flags& flags) {
    set("scheduler.max-threads", flags.number("--threads", 2));
  }
};

PeerCases savina_cases();

}  // namespace bench
