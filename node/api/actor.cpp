#include <fmt/core.h>

#include <troupe/actor.hpp>
#include <troupe/detail/log.hpp>

#include "session/node_core.hpp"
#include "session/role_state.hpp"
#include "session/session_watch.hpp"
#include "session/worker.hpp"

namespace troupe {
namespace {

detail::RoleState* role_to_become(detail::ActorCell& cell, std::uint32_t binding,
                                  std::optional<SessionId> session) {
  auto& roles = cell.roles[binding];
  const detail::RoleBinding& bound = cell.type.roles[binding];
  const auto refuse = [&](std::string_view where) {
    return Error(fmt::format("cannot become {} of {}: this {} plays it {}",
                             bound.protocol.outline().roles[bound.role].name, bound.protocol.name(),
                             cell.type.name, where));
  };
  if (!session) {
    if (roles.empty()) throw refuse("in no session");
    if (&roles.front() != &roles.back()) throw refuse("in several sessions, so name one");
    return &roles.front();
  }
  // The session finds a single role at once, however many sessions the actor is in.
  if (const detail::SessionState* state = cell.worker.find_session(*session)) {
    detail::RoleState* const first = state->role_at({state->instance->first_slot(bound.role), 0});
    if (first != nullptr && first->actor.get() == &cell && &first->binding == &bound) return first;
  }
  for (detail::RoleState& role : roles) {
    if (role.session->id == *session) return &role;
  }
  return nullptr;
}

}  // namespace

Value::List Invitation::arguments() const { return decode<Value::List>(encoded_arguments); }

ActorBase::~ActorBase() = default;

detail::ActorCell& ActorBase::cell() const {
  if (cell_ == nullptr)
    throw Error("an actor's constructor and destructor cannot use the runtime; use started()");
  if (detail::Worker::current() != &cell_->worker) {
    throw Error(fmt::format("a {} was used off its own thread; send it a message instead",
                            cell_->type.name));
  }
  return *cell_;
}

void ActorBase::receive(const PlainMessage& message) {
  ++cell().worker.counters.undeliverable;
  log::warn(fmt::format("dropped the plain message {:.64}: {} has no receive()", message.label,
                        cell().type.name));
}

void ActorBase::wrong_message(Role& /*role*/, const Violation& violation) {
  if (cell().worker.options.monitor == MonitorMode::enforce) throw ViolationError(violation);
}

void ActorBase::timed_out(Role& role, const Violation& violation) {
  ActorBase::wrong_message(role, violation);
}

void ActorBase::child_failed(Role& /*role*/, const Failure& failure) {
  throw SessionFailed(failure);
}

ActorRef ActorBase::self() const { return cell().ref(); }

TimePoint ActorBase::now() const { return cell().worker.options.clock->now(); }

Session ActorBase::create(const Protocol& protocol, Cast cast) {
  return detail::SessionWatch::create(cell().worker, detail::Plan(protocol, std::move(cast)));
}

ActorRef ActorBase::spawn(std::string_view type) { return cell().worker.hosting.spawn(type); }

void ActorBase::send_encoded(const ActorRef& to, std::string_view label,
                             const std::string& payload) {
  cell().worker.hosting.send_plain(cell_, to, label, payload);
}

TimerId ActorBase::after(Duration delay, std::function<void()> action) {
  return cell().after(delay, std::move(action));
}

void ActorBase::cancel_timer(TimerId timer) { cell().cancel_timer(timer); }

void ActorBase::run_blocking(const std::function<void()>& work) {
  cell().worker.node.run_blocking(cell().worker, work);
}

void ActorBase::keep_alive() { cell().keep_alive(); }

void ActorBase::quit() { cell().quit(); }

bool ActorBase::queue_as(const Protocol& protocol, std::uint32_t role,
                         std::optional<SessionId> session, bool when_ready,
                         std::function<void(Role&)> action) {
  const std::uint32_t binding = cell().type.find_role(protocol, role);
  if (binding == protocols::kNone) {
    throw Error(fmt::format("cannot become that role of {}: {} does not play it", protocol.name(),
                            cell().type.name));
  }
  detail::RoleState* const target = role_to_become(cell(), binding, session);
  if (target != nullptr) target->queue_action(std::move(action), when_ready);
  return target != nullptr;
}

bool ActorBase::become(SessionId session, std::string_view role, std::function<void(Role&)> action,
                       bool when_ready) {
  const detail::SessionState* const state = cell().worker.find_session(session);
  return state != nullptr && queue_as(state->protocol, state->protocol.outline().find_role(role),
                                      session, when_ready, std::move(action));
}

}  // namespace troupe
