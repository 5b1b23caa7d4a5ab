#include "runtime/introductions.hpp"

#include <fmt/core.h>

#include <sstream>

#include "role/acts.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

Ref<ActorCell> choose_newcomer(Worker& worker, const Player& player, const Protocol& protocol,
                               protocols::RoleId role) {
  ActorTable& actors = worker.actors();
  if (!player.actors.empty()) {
    const ActorRef& named = player.actors[0];
    ActorCell* const actor = named.address == actors.address() ? actors.find(named.id) : nullptr;
    if (actor != nullptr) return actor;
    throw Error("an actor that is introduced must live on its introducer's thread");
  }
  if (!player.type.empty()) return actors.actor_of(worker.types().named(player.type));
  if (const HostedType* type = worker.types().sole_player(protocol, role)) {
    return actors.actor_of(*type);
  }
  throw Error(fmt::format("name the type that is to play {}: this node hosts none or several",
                          player.role));
}

// A member of a group introduces the one with its own index, and need not say so.
Slot slot_of_newcomer(const RoleState& introducer, const std::string& name) {
  const protocols::Instance& instance = introducer.session().instance();
  const protocols::RoleId role = instance.outline().find_role(name);
  const std::int64_t index = instance.slots()[introducer.address().slot].index;
  const Slot own = role != kNone ? instance.slot_of(role, index) : kNone;
  return own != kNone ? own : slot_named(introducer, name);
}

}  // namespace

ActorRef introduce(Worker& worker, RoleState& introducer, const Player& player) {
  LocalSession& session = introducer.session();
  const Slot slot = slot_of_newcomer(introducer, player.role);
  const Edge& edge = edge_for_act(introducer, ActionKind::introduce, slot);
  check_message("the start arguments", player.arguments.size());
  const protocols::RoleId role = session.instance().slots()[slot].role;
  const Ref<ActorCell> newcomer = choose_newcomer(worker, player, session.protocol(), role);
  const BoundRole* const bound = newcomer->type().find_role(session.protocol(), role);
  if (bound == nullptr) {
    throw Error(fmt::format("{} does not play {} in this version of {}", newcomer->type_name(),
                            player.role, session.protocol().name()));
  }
  RoleAddress address{slot, introducer.monitor().number_for(edge)};
  if (address.incarnation == 0) address.incarnation = session.roster().next_incarnation(slot);
  if (session.roster().has_begun(address)) {
    throw Error(
        fmt::format("{} cannot tell for which round it introduces {}; run troupe check on {}",
                    introducer.name(), player.role, session.protocol().name()));
  }
  introducer.step(edge, {}, nullptr, address);
  if (session.phase() == SessionPhase::closing) return {};
  const Ref<RoleState> introduced =
      new RoleState(session, address, *newcomer, *bound,
                    player.arguments.empty() ? kNoArguments : player.arguments, {},
                    introducer.endpoint().known());
  session.introduce(*introduced);
  return newcomer->ref();
}

void cast_as(Player& player, const LocalSession& session, RoleAddress role) {
  player.actors = {session.actor_at(role)};
  if (player.actors[0]) return;
  Slot host = role.slot;
  while (session.roster().lineage_of(host) != kNone)
    host = session.instance().slots()[host].introducer;
  player.actors = {{session.actor_at({host, 0}).address, kIntroducedActor, {}}};
  player.type = fmt::format("{} {} {}", session.id().to_string(), role.slot, role.incarnation);
}

ActorCell* invited_actor(Worker& worker, const InviteRecord& invite) {
  if (invite.actor != kIntroducedActor) return worker.actors().find(invite.actor);
  std::istringstream words{std::string(invite.type)};
  std::string id;
  RoleAddress role;
  if (!(words >> id >> role.slot >> role.incarnation) || role.incarnation == 0) return nullptr;
  const SessionShell* const parent = worker.sessions().find(SessionId::from_string(id));
  if (parent == nullptr || role.slot >= parent->roster().slot_count()) return nullptr;
  const RoleState* const player = parent->roles().find(role);
  return player != nullptr ? worker.actors().find(player->actor().id()) : nullptr;
}

}  // namespace troupe::detail
