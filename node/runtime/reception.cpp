#include "runtime/reception.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>

#include "base/clean_text.hpp"
#include "base/exceptions.hpp"
#include "runtime/introductions.hpp"
#include "runtime/worker.hpp"
#include "wire/exchanges.hpp"

namespace troupe::detail {

void Reception::open_for(const HostedType& type) {
  const bool lives_here = worker_.types().lives_here(type);
  if (lives_here && type.is_one_per_node()) worker_.actors().actor_of(type);
  worker_.types().add(type);
  if (!lives_here || type.roles().empty()) return;
  Bus& bus = worker_.bus();
  const std::string exchange = exchange_for_type(type.name());
  bus.declare(exchange, ExchangeKind::round_robin);
  bus.bind(exchange, "");
  for (const BoundRole& role : type.roles()) {
    const std::string source = exchange_for_role(role.protocol(), role.binding().role);
    bus.declare(source, ExchangeKind::fanout);
    bus.bind_exchange(source, exchange, "");
  }
}

void Reception::close() {
  is_closed_ = true;
  for (const auto& [name, type] : worker_.types().all()) {
    if (worker_.types().lives_here(*type) && !type->roles().empty()) {
      worker_.bus().unbind(exchange_for_type(name), "");
    }
  }
}

void Reception::consider(const InviteRecord& invite, Peer& inviter) {
  const std::string refusal = offer_any(invite, inviter);
  if (refusal.empty()) return;
  worker_.dispatcher().tell(inviter,
                            DeclineRecord{invite.session, invite.slot, invite.ticket, refusal});
}

std::string Reception::offer_any(const InviteRecord& invite, Peer& inviter) {
  const std::string& node = worker_.options().name;
  const TypeTable& types = worker_.types();
  // Sessions that are being let finish may still need children of their own.
  if (is_closed_ && inviter.is_remote()) return fmt::format("node {} is shutting down", node);
  if (invite.actor != 0) {
    ActorCell* const actor = invited_actor(worker_, invite);
    if (actor == nullptr && invite.actor == kIntroducedActor)
      return fmt::format("its player has not been introduced on node {}", node);
    if (actor == nullptr) return fmt::format("the actor has gone from node {}", node);
    return offer(invite, inviter, actor->type(), actor);
  }
  if (!invite.type.empty()) {
    const HostedType* const type = types.find(invite.type);
    return type != nullptr ? offer(invite, inviter, *type, nullptr)
                           : types.describe_unknown(invite.type);
  }
  std::optional<std::string> refusal;
  for (const auto& [name, type] : types.all()) {
    if (!types.lives_here(*type) || !type->find_role(invite.protocol, invite.role, {})) continue;
    std::string why = offer(invite, inviter, *type, nullptr);
    if (refusal != "") refusal = std::move(why);
  }
  return refusal ? *refusal : fmt::format("no type on node {} plays it", node);
}

std::string Reception::offer(const InviteRecord& invite, Peer& inviter, const HostedType& type,
                             ActorCell* actor) {
  std::string why;
  try {
    why = try_to_offer(invite, inviter, type, actor);
  } catch (...) {
    why = fmt::format("threw \"{}\"", current_exception_text());
  }
  if (why.empty()) return why;
  return fmt::format("{} on node {} {}", type.name(), worker_.options().name, why);
}

std::string Reception::excess_of(Peer& inviter, bool is_new_session) const {
  const Quota& quota = inviter.quota();
  if (inviter.is_self()) return {};
  if (is_new_session && quota.sessions() >= worker_.options().max_sessions_per_peer) {
    return fmt::format("holds {} sessions of this inviter already (--max-sessions-per-peer)",
                       quota.sessions());
  }
  if (quota.held_mib() < worker_.options().max_held_mib_per_peer) return {};
  return fmt::format("holds {} MiB for this inviter already (--max-held-mib-per-peer)",
                     quota.held_mib());
}

std::string Reception::try_to_offer(const InviteRecord& invite, Peer& inviter,
                                    const HostedType& type, Ref<ActorCell> actor) {
  const BoundRole* const bound = type.find_role(invite.protocol, invite.role, invite.digest);
  if (bound == nullptr) return "does not play that role";
  const Protocol& protocol = bound->protocol();
  if (protocol.digest() != invite.digest) {
    std::string why = fmt::format(
        "has another version of protocol {} (digest {:.12}, not {}); build both from one file",
        protocol.name(), protocol.digest(), clean_text(invite.digest, 12));
    if (mismatches_logged_.insert(bound).second) {
      log::warn(fmt::format("declined an invitation: {} on node {} {}", type.name(),
                            worker_.options().name, why));
    }
    return why;
  }

  Ref<SessionShell> session = worker_.sessions().find(invite.session);
  if (session) {
    if (&session->creator() != &inviter || session->protocol().digest() != invite.digest ||
        session->instance().parameters() != invite.parameters) {
      return "knows another such session";
    }
    Lobby* const lobby = session->lobby();
    if (lobby == nullptr || lobby->offers().has(invite.slot, type.name())) return {};
  } else if (inviter.is_self()) {
    return {};
  }
  if (std::string excess = excess_of(inviter, !session); !excess.empty()) return excess;
  if (!session) {
    session = new SessionShell(worker_, invite.session, protocol,
                               protocol.instance(invite.parameters), invite.label, inviter);
  }
  if (invite.slot >= session->roster().declared_slot_count() ||
      session->instance().slots()[invite.slot].role != bound->binding().role) {
    return "finds that role in another place";
  }

  if (!actor) actor = worker_.actors().actor_of(type);
  const std::string_view arguments = invite.arguments.bytes;
  if (!actor->joins({invite.session, invite.protocol, session->name_of(invite.slot),
                     identity_of(inviter.address()), invite.node, arguments})) {
    return "declined";
  }
  // The hook may have ended the session, by cancelling the role that called it.
  if (session->lobby() == nullptr) return {};
  session->add_offer(new RoleState(*session, {invite.slot, 0}, *actor, *bound, arguments,
                                   inviter.quota().charge_bytes(arguments.size())));
  worker_.dispatcher().tell(inviter, OfferRecord{invite.session, invite.slot, invite.ticket,
                                                 actor->id(), type.name(), worker_.options().name});
  return {};
}

}  // namespace troupe::detail
