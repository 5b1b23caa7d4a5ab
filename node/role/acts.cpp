#include "role/acts.hpp"

#include <fmt/core.h>

#include "base/clean_text.hpp"
#include "role/blame.hpp"

namespace troupe::detail {
namespace {

[[gnu::noinline]] Slot look_up_member(const RoleState& role, protocols::RoleId group,
                                      std::int64_t member) {
  const protocols::Instance& instance = role.session().instance();
  const Slot slot = instance.slot_of(group, member);
  if (slot != kNone) return slot;
  return slot_named(role, fmt::format("{}[{}]", instance.outline().roles[group].alias, member));
}

}  // namespace

[[gnu::noinline]] void refuse_ended_role() {
  throw Error(
      "a role was used after its end; it is valid only during the call that it is passed to, so "
      "reach it by become() instead");
}

Slot slot_named(const RoleState& role, std::string_view name) {
  const Slot slot = role.session().instance().find_slot(name);
  if (slot != kNone) return slot;
  refuse(role, blame_self(role, Violation::Kind::wrong_peer,
                          fmt::format("named {}, which is no role of the session",
                                      clean_text(name, 100))));
}

Slot slot_of_member(const RoleState& role, protocols::RoleId group, std::int64_t member) {
  const bool is_plain = member == 0 && group < role.session().instance().plain_role_count();
  return is_plain ? group : look_up_member(role, group, member);
}

ActorRef actor_of(const RoleState& role, Slot slot) {
  if (ActorRef actor = role.session().actor_at(role.endpoint().address_of(slot))) return actor;
  throw Error(fmt::format("the actor that plays {} is known only on its introducer's thread",
                          role.session().name_of(slot)));
}

// Unlike a message, these acts have no meaning outside the machine, so no mode lets a wrong one
// pass.
const Edge& edge_for_act(RoleState& role, ActionKind kind, Slot peer, std::string_view label) {
  if (!role.is_running()) role.check_may_act();
  const LocalSession& session = role.session();
  const protocols::LabelId id =
      kind == ActionKind::call ? session.instance().outline().find_label(label) : kNone;
  if (const Edge* const edge = role.monitor().find(kind, peer, id)) return *edge;
  const std::string what = kind == ActionKind::call ? "called " + clean_text(label, 100)
                           : kind == ActionKind::introduce
                               ? "introduced " + session.name_of(peer)
                               : "disconnected from " + session.name_of(peer);
  refuse(role, blame_self(role, Violation::Kind::wrong_order, what + " out of turn"));
}

void disconnect(RoleState& role, Slot from) {
  role.step(edge_for_act(role, ActionKind::disconnect, from));
}

void sleep(RoleState& role, Duration duration) {
  ThreadContext& context = role.context();
  const TimePoint due = context.after(duration);
  TimerId timer = context.timers().at(due, [self = Ref<RoleState>(&role)] { self->stir(); });
  const ScopeExit cancel_timer([&] { context.timers().cancel(timer); });
  if (duration <= Duration::zero()) context.scheduler().yield();
  for (role.check_may_act(); context.now() < due; role.check_may_act()) {
    role.turns().wait(context.scheduler());
  }
}

void close(RoleState& role) {
  if (!role.is_running()) role.check_may_act();
  if (role.monitor().can_end() && role.context().options().monitor != MonitorMode::off) {
    object_to(role, blame_self(role, Violation::Kind::wrong_close,
                               "called close() where the protocol can still reach an end; finish "
                               "it, or call cancel()"));
  }
  role.session().close();
}

void cancel(RoleState& role, std::string_view reason) {
  role.session().fail(
      {Failure::Cause::cancelled, role.name(),
       fmt::format("{} cancelled the session: {}", role.name(), clean_text(reason, 2000)),
       std::nullopt});
}

}  // namespace troupe::detail
