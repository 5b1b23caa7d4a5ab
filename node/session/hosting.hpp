#pragma once

#include <map>
#include <unordered_map>

#include "session/actor_cell.hpp"
#include "session/records.hpp"

namespace troupe::detail {

/// The exchanges of discovery: a round-robin one for each actor type, fed by a fanout one for each
/// role that the type plays.
std::string exchange_for_type(std::string_view type);
std::string exchange_for_role(const Protocol& protocol, protocols::RoleId role);

/// One scheduler thread's actors and their types. It answers invitations and takes plain messages.
class Hosting {
 public:
  explicit Hosting(Worker& worker) : worker_(worker) {}

  /// A one-per-node type lives on the first thread alone.
  void add(const HostedType& type);
  /// Takes no more invitations from the bus, and tells each actor so.
  void withdraw();
  void quit_all();

  /// Throws an Error that lists the types, if this is none of them.
  [[nodiscard]] const HostedType& type_named(std::string_view name) const;
  [[nodiscard]] const HostedType* find_type(std::string_view name) const;
  /// The only type that plays the role, or null if there are none or several.
  [[nodiscard]] const HostedType* sole_player(const Protocol& protocol,
                                              protocols::RoleId role) const;
  [[nodiscard]] std::string unknown_type_text(std::string_view name) const;

  /// A new actor, or the one of a one-per-node type.
  Ref<ActorCell> actor_of(const HostedType& type);
  ActorRef spawn(std::string_view type);
  [[nodiscard]] ActorCell* find_actor(std::uint64_t id) const;
  [[nodiscard]] std::size_t actor_count() const { return actors_.size(); }
  void enrol(ActorCell& actor) { actors_.emplace(actor.id, &actor); }
  void forget(ActorCell& actor) { actors_.erase(actor.id); }

  /// Offers or declines. The inviter is null if it is this thread.
  void consider(const InviteRecord& invite, Peer* inviter);

  /// Suspends the sender, if it may wait, while the receiving side is far behind.
  void send_plain(const ActorCell* sender, const ActorRef& to, std::string_view label,
                  std::string_view payload);
  void receive_plain(const PlainRecord& record, const std::string& sender_address);
  /// Whether plain messages have piled up so that the thread should take in no more for now.
  [[nodiscard]] bool is_swamped() const { return plain_backlog_bytes_ > Peer::kCongestedBytes; }

 private:
  friend class Probe;

  /// Returns why not, or an empty string if an offer stands.
  std::string try_to_offer(const InviteRecord& invite, Peer* inviter, const HostedType& type,
                           Ref<ActorCell> actor);
  [[nodiscard]] bool lives_here(const HostedType& type) const;

  Worker& worker_;
  std::map<std::string, const HostedType*, std::less<>> types_;
  std::map<const HostedType*, Ref<ActorCell>> singletons_;
  std::unordered_map<std::uint64_t, ActorCell*> actors_;
  std::set<const RoleBinding*> mismatches_logged_;
  std::size_t plain_backlog_bytes_ = 0;
  bool withdrawn_ = false;
};

}  // namespace troupe::detail
