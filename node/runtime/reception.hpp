#pragma once

#include <set>

#include "actor/actor_cell.hpp"
#include "net/peer.hpp"

namespace troupe::detail {

class SessionShell;
class Worker;

/// The host's side of casting: it asks the bus for invitations, and offers or declines each.
class Reception {
 public:
  explicit Reception(Worker& worker) : worker_(worker) {}

  /// Adds the type to this thread's, and binds its exchanges.
  void open_for(const HostedType& type);
  /// Takes no more invitations from other nodes.
  void close();
  void consider(const InviteRecord& invite, Peer& inviter);

 private:
  /// Each returns why not, or an empty string if an offer stands.
  std::string offer_any(const InviteRecord& invite, Peer& inviter);
  std::string offer(const InviteRecord& invite, Peer& inviter, const HostedType& type,
                    ActorCell* actor);
  std::string try_to_offer(const InviteRecord& invite, Peer& inviter, const HostedType& type,
                           Ref<ActorCell> actor);
  [[nodiscard]] std::string excess_of(Peer& inviter, bool is_new_session) const;

  Worker& worker_;
  std::set<const BoundRole*> mismatches_logged_;
  bool is_closed_ = false;
};

}  // namespace troupe::detail
