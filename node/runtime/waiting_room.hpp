#pragma once

#include <unordered_set>

#include "net/peer_table.hpp"
#include "role/role_state.hpp"

namespace troupe::detail {

/// The senders of one thread that wait for a congested peer to have room.
class WaitingRoom {
 public:
  WaitingRoom(Scheduler& scheduler, PeerTable& peers) : scheduler_(scheduler), peers_(peers) {}

  /// Suspends until some peer may have room.
  void wait() {
    peers_.want_tick();
    scheduler_.wait(signal_);
  }
  /// The same for a role, which waits by itself since it must also wake if its session ends.
  void stir_on_room(RoleState& role) {
    peers_.want_tick();
    if (listed_.insert(&role).second) roles_.emplace_back(&role);
  }
  void on_room() {
    scheduler_.wake(signal_);
    if (roles_.empty()) return;
    listed_.clear();
    for (const Ref<RoleState>& role : std::exchange(roles_, {})) role->stir();
  }

 private:
  Scheduler& scheduler_;
  PeerTable& peers_;
  Signal signal_;
  std::vector<Ref<RoleState>> roles_;
  std::unordered_set<const RoleState*> listed_;
};

}  // namespace troupe::detail
