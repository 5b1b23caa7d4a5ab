#include "session/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"
#include "wire/records.hpp"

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

Plan::Plan(Protocol protocol, Cast cast)
    : protocol_(std::move(protocol)),
      cast_(std::move(cast)),
      player_of_(protocol_.outline().roles.size(), kNone) {
  const protocols::Outline& outline = protocol_.outline();
  if (outline.delegates) {
    throw Error(fmt::format("protocol {} delegates a session, which is not supported at run time",
                            protocol_.name()));
  }
  if (cast_.label.size() > limits::kNameBytes || !is_utf8(cast_.label)) {
    throw Error(fmt::format("a session's label is UTF-8 of up to {} bytes", limits::kNameBytes));
  }
  for (std::uint32_t place = 0; place < cast_.players.size(); ++place) {
    const Player& player = cast_.players[place];
    const protocols::RoleId role = declared_role(protocol_, player.role);
    if (std::exchange(player_of_[role], place) != kNone) {
      throw Error(fmt::format("role {} is cast twice", player.role));
    }
    for (const ActorRef& actor : player.actors) {
      if (!actor) throw Error(fmt::format("role {} is cast as an empty ActorRef", player.role));
    }
    check_message("the start arguments", player.arguments.size());
    const std::string& size = outline.roles[role].size_parameter;
    if (!size.empty() && count_of(player) != 0) cast_.parameters.emplace(size, count_of(player));
  }
  instance_ = protocol_.instance(cast_.parameters);
  for (protocols::RoleId role = 0; role < player_of_.size(); ++role) {
    const std::int64_t count =
        player_of_[role] != kNone ? count_of(cast_.players[player_of_[role]]) : 0;
    if (count != 0 && count != instance_->member_count(role)) {
      throw Error(fmt::format("role {} has {} members, but the cast gives it {}",
                              outline.roles[role].name, instance_->member_count(role), count));
    }
  }
}

const Player* Plan::player_at(Slot slot) const {
  const std::uint32_t place = player_of_[instance_->slots()[slot].role];
  return place != kNone ? &cast_.players[place] : nullptr;
}

const ActorRef* Plan::actor_at(Slot slot) const {
  const Player* const player = player_at(slot);
  if (player == nullptr || player->actors.empty()) return nullptr;
  return &player->actors[slot - instance_->first_slot(instance_->slots()[slot].role)];
}

std::size_t count_declared_slots(const protocols::Instance& instance) {
  const std::vector<protocols::SlotInfo>& slots = instance.slots();
  const auto is_declared = [](const protocols::SlotInfo& slot) { return slot.introducer == kNone; };
  return std::partition_point(slots.begin(), slots.end(), is_declared) - slots.begin();
}

}  // namespace troupe::detail
