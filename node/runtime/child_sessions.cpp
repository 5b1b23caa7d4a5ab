#include "runtime/child_sessions.hpp"

#include <algorithm>

#include "role/acts.hpp"
#include "role/delivery.hpp"
#include "runtime/introductions.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

// The callers play their own roles, and the `new` ones default to the first caller's type.
Plan plan_child(const RoleState& caller, const Edge& edge, Cast cast) {
  const protocols::Instance& parent = caller.session().instance();
  const protocols::CallSite& site = parent.calls()[edge.call_site];
  const Protocol callee = caller.bound().protocol().callee(site.call);
  const protocols::Outline& outline = callee.outline();
  const HostedType& own_type = static_cast<const ActorCell&>(caller.actor()).type();
  for (protocols::RoleId role = 0; role < site.players.size(); ++role) {
    auto player = std::ranges::find(
        cast.players, role, [&](const Player& each) { return outline.find_role(each.role); });
    if (player == cast.players.end()) {
      player = cast.players.emplace(player, outline.roles[role].name);
    }
    if (const Slot slot = site.players[role]; slot != kNone) {
      cast_as(*player, caller.session(), caller.endpoint().address_of(slot, &edge));
    } else if (player->type.empty() && player->actors.empty() &&
               own_type.find_role(callee, role) != nullptr && !own_type.is_one_per_node()) {
      player->type = own_type.name();
      player->is_here = true;
    }
  }
  for (const std::string& parameter : outline.parameters) {
    const auto inherited = parent.parameters().find(parameter);
    if (inherited != parent.parameters().end()) cast.parameters.insert(*inherited);
  }
  if (cast.label.empty()) cast.label = caller.session().label();
  return {callee, std::move(cast)};
}

std::unique_ptr<const CallParties> step_into_call(RoleState& caller, const Edge& edge) {
  if (caller.endpoint().known() == nullptr) {
    caller.step(edge);
    return nullptr;
  }
  auto parties = std::make_unique<CallParties>();
  for (const Slot player : caller.session().instance().calls()[edge.call_site].players)
    parties->incarnations.push_back(caller.endpoint().address_of(player, &edge).incarnation);
  caller.step(edge);
  parties->known = *caller.endpoint().known();
  return parties;
}

// The other callers read these notices like messages; the first reads its own return too.
void notify_callers(RoleState& caller, RecordKind kind, const Origin& call,
                    std::string_view payload) {
  LocalSession& session = caller.session();
  const protocols::CallSite& site = session.instance().calls()[call.call_site];
  const protocols::LabelId label = session.instance().outline().calls[site.call].label;
  for (std::size_t place = 0; place < site.players.size(); ++place) {
    const Slot player = site.players[place];
    if (player == kNone || (player == caller.address().slot && kind == RecordKind::call)) continue;
    dispatch(session,
             {kind,
              session.id(),
              caller.address(),
              {player, call.parties ? call.parties->incarnations[place] : 0},
              session.label_text(label),
              payload,
              call.parties ? &call.parties->known : nullptr},
             label);
  }
}

}  // namespace

SessionId call_child(Worker& worker, RoleState& caller, std::string_view protocol, Cast cast) {
  const Edge& edge = edge_for_act(caller, ActionKind::call, caller.address().slot, protocol);
  Plan plan = plan_child(caller, edge, std::move(cast));
  Origin call{{}, &caller, edge.call_site, step_into_call(caller, edge)};
  const SessionId id{worker.options().random->next(), worker.options().random->next()};
  if (caller.session().phase() == SessionPhase::closing) return id;
  notify_callers(caller, RecordKind::call, call, encode_list(edge.call_site));
  caller.dependants().add_child(id);
  SessionShell::create(worker, id, std::move(plan), std::move(call));
  return id;
}

void return_to_callers(RoleState& caller, const Origin& call, const LocalSession& child) {
  caller.dependants().remove_child(child.id());
  if (!caller.may_read()) return;
  const Failure* const failure = child.agreement().failure();
  notify_callers(caller, RecordKind::call_return, call,
                 encode_list(call.call_site, child.id(), failure ? failure->to_value() : Value()));
}

}  // namespace troupe::detail
