// The part of SessionState that decides whether a session can go on without a party.
//
// A party that said it was done fails nothing by going. But a connect can wake a role that rests,
// so the session fails later if a role does turn to that party.

#include <fmt/core.h>

#include <algorithm>

#include "session/role_state.hpp"
#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

void SessionState::on_peer_lost(Peer& peer, std::string_view cause) {
  if (setup) return setup->on_peer_lost(peer);
  Party* const party = party_of(peer);
  if (party == nullptr || party->gone || phase == SessionPhase::ended) return;
  if (phase == SessionPhase::forming) return end();
  has_lost_party = true;
  for (Party& each : parties) each.gone |= each.peer.get() == &peer;
  if (&peer == creator()) ask_who_started();
  if (phase == SessionPhase::failing) return propose_failure();
  if (party->has_roles && !party->done) {
    return fail_for_loss(static_cast<std::uint32_t>(party - parties.data()), cause);
  }
  stir_roles();
  complete_if_all_done();
}

// The creator may have gone halfway through its start records. A party that never got one answers
// this empty one with a release.
void SessionState::ask_who_started() {
  for (const Party& party : parties) {
    if (party.peer.get() != nullptr && !party.gone && !party.done) {
      worker.tell(*party.peer.get(), StartRecord{id, {}, {}});
    }
  }
}

void SessionState::fail_for_loss(std::uint32_t party, std::string_view cause) {
  const std::string roles = roles_of(party);
  fail({Failure::Cause::node_lost, roles,
        fmt::format("node {}, which plays {}, {}", parties[party].peer.get()->node_name, roles,
                    cause),
        std::nullopt});
}

[[gnu::noinline]] void SessionState::fail_if_stranded(const RoleState& role) {
  if (phase != SessionPhase::running || role.monitor.at_rest() || !role.channels.candidates.empty())
    return;
  const std::vector<const Edge*> allowed = role.monitor.allowed();
  const auto waits_in_vain = [&](const Edge* edge) {
    return is_read(*edge, role.address.slot) && parties[places[edge->peer].party].gone;
  };
  if (allowed.empty() || !std::all_of(allowed.begin(), allowed.end(), waits_in_vain)) return;
  fail_for_loss(places[allowed[0]->peer].party,
                fmt::format("has gone, and {} waits for it", role.name()));
}

// The counts of connects disagree, and there may be nobody left to put them right.
void SessionState::fail_if_miscounted() {
  const auto can_send = [](const Party& party) {
    return party.has_roles && party.peer.get() != nullptr && !party.gone;
  };
  const auto can_read = [](const Ref<RoleState>& role) {
    return !role->channels.candidates.empty();
  };
  if (std::ranges::any_of(parties, can_send) || std::ranges::any_of(local_roles(), can_read))
    return;
  for (std::uint32_t party = 0; party < parties.size(); ++party) {
    if (parties[party].gone && parties[party].has_roles)
      return fail_for_loss(party, "has gone, and its count of connects is wrong");
  }
}

}  // namespace troupe::detail
