#pragma once

#include "session/roster.hpp"

namespace troupe::detail {

inline constexpr SessionId kSession{1, 2};

/// Slots 0 to 2 are A, B and C, and slot 3 is the Guest that B introduces.
inline Plan plan_of_three(Cast cast = {}) {
  static const Protocol protocol = Protocol::parse({{"Three.scr", R"(
    global protocol Three(role A, role B, role C) {
      go() from A to B;
      B introduces Guest;
      hello() from Guest to B;
      stop() from B to C;
    })"}},
                                                   "Three");
  return {protocol, std::move(cast)};
}

/// Gives the declared roles to these parties, in order.
inline StartRecord start_for(std::size_t party_count, const std::vector<PartyId>& parties) {
  StartRecord record{kSession, std::vector<StartRecord::Party>(party_count), {}};
  for (const PartyId party : parties) {
    record.grants.push_back({party, 100 + record.grants.size(), "Type"});
  }
  return record;
}

}  // namespace troupe::detail
