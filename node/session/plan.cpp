#include <fmt/core.h>

#include <troupe/detail/text.hpp>

#include "session/setup.hpp"

namespace troupe::detail {
namespace {

protocols::RoleId declared_role(const Protocol& protocol, const std::string& name) {
  const protocols::Outline& outline = protocol.outline();
  const protocols::RoleId role = outline.find_role(name);
  if (role != kNone && outline.roles[role].introducer == kNone) return role;
  std::vector<std::string> names;
  for (const protocols::RoleInfo& each : outline.roles) {
    if (each.introducer == kNone) names.push_back(each.name);
  }
  throw Error(fmt::format("protocol {} declares no role {}{}; its roles are {}", protocol.name(),
                          name, text::suggestion(name, names), text::join(names, ", ")));
}

std::int64_t count_of(const Player& player) {
  return player.actors.empty() ? player.count : static_cast<std::int64_t>(player.actors.size());
}

}  // namespace

Plan::Plan(Protocol protocol_to_run, Cast cast_to_fill)
    : protocol(std::move(protocol_to_run)),
      cast(std::move(cast_to_fill)),
      player_of(protocol.outline().roles.size(), kNone) {
  const protocols::Outline& outline = protocol.outline();
  if (outline.delegates) {
    throw Error(fmt::format("protocol {} delegates a session, which is not supported at run time",
                            protocol.name()));
  }
  for (const protocols::RoleInfo& role : outline.roles) {
    if (!role.is_group || role.introducer == kNone) continue;
    throw Error(
        fmt::format("in protocol {} a member of a group introduces {}, which is not supported at "
                    "run time; start a child session with 'new' instead",
                    protocol.name(), role.name));
  }
  for (std::uint32_t place = 0; place < cast.players.size(); ++place) {
    const Player& player = cast.players[place];
    const protocols::RoleId role = declared_role(protocol, player.role);
    if (std::exchange(player_of[role], place) != kNone) {
      throw Error(fmt::format("role {} is cast twice", player.role));
    }
    for (const ActorRef& actor : player.actors) {
      if (!actor) throw Error(fmt::format("role {} is cast as an empty ActorRef", player.role));
    }
    check_message_size("the start arguments", player.arguments.size());
    const std::string& size = outline.roles[role].size_parameter;
    if (!size.empty() && count_of(player) != 0) cast.parameters.emplace(size, count_of(player));
  }
  instance = protocol.instance(cast.parameters);
  for (protocols::RoleId role = 0; role < player_of.size(); ++role) {
    const std::int64_t count =
        player_of[role] != kNone ? count_of(cast.players[player_of[role]]) : 0;
    if (count != 0 && count != instance->member_count(role)) {
      throw Error(fmt::format("role {} has {} members, but the cast gives it {}",
                              outline.roles[role].name, instance->member_count(role), count));
    }
  }
}

}  // namespace troupe::detail
