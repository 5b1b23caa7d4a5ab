#include <fmt/core.h>

#include <troupe/actor.hpp>
#include <troupe/detail/log.hpp>

#include "base/clean_text.hpp"
#include "runtime/plain_sending.hpp"
#include "runtime/session_watch.hpp"
#include "runtime/worker.hpp"

namespace troupe {
namespace {

/// For the methods that also work in a destructor, where an exception would end the process.
detail::ActorCell& reachable(detail::ActorCell* cell) {
  if (cell == nullptr) throw Error("an actor's constructor cannot use the runtime; use started()");
  if (!cell->context().is_current()) {
    throw Error(fmt::format("a {} was used off its own thread; send it a message instead",
                            cell->type_name()));
  }
  return *cell;
}

/// A cell is `reachable` only for callers on its own thread.
detail::Worker& worker_of(const detail::ActorCell& /*cell*/) { return *detail::Worker::current(); }

detail::RoleState* role_to_become(detail::ActorCell& cell, const detail::BoundRole& bound,
                                  std::optional<SessionId> session) {
  auto& roles = cell.part(bound.place()).roles;
  const auto refuse = [&](std::string_view where) {
    return Error(fmt::format("cannot become {} of {}: this {} plays it {}", bound.name(),
                             bound.protocol().name(), cell.type_name(), where));
  };
  if (!session) {
    if (roles.empty()) throw refuse("in no session");
    if (&roles.front() != &roles.back()) throw refuse("in several sessions, so name one");
    return &roles.front();
  }
  // The session finds a single role at once, however many sessions the actor is in.
  if (const detail::LocalSession* found = worker_of(cell).sessions().find(*session)) {
    detail::RoleState* const first =
        found->protocol().digest() == bound.protocol().digest()
            ? found->roles().find({found->instance().first_slot(bound.binding().role), 0})
            : nullptr;
    if (first != nullptr && &first->actor() == &cell && &first->bound() == &bound &&
        !first->has_ended()) {
      return first;
    }
  }
  for (detail::RoleState& role : roles) {
    if (role.session().id() == *session) return &role;
  }
  return nullptr;
}

}  // namespace

Value::List Invitation::arguments() const { return decode<Value::List>(encoded_arguments); }

ActorBase::~ActorBase() = default;

detail::ActorCell& ActorBase::cell() const {
  if (reachable(cell_).is_in_destructor()) {
    throw Error("an actor's destructor cannot create, spawn, become or wait");
  }
  return *cell_;
}

void ActorBase::receive(const PlainMessage& message) {
  ++cell().context().counters().undeliverable;
  log::warn(fmt::format("dropped the plain message {}: {} has no receive()",
                        detail::clean_text(message.label, 64), cell().type_name()));
}

void ActorBase::wrong_message(Role& /*role*/, const Violation& violation) {
  if (cell().context().options().monitor == MonitorMode::enforce) throw ViolationError(violation);
}

void ActorBase::timed_out(Role& role, const Violation& violation) {
  ActorBase::wrong_message(role, violation);
}

void ActorBase::child_failed(Role& /*role*/, const Failure& failure) {
  throw SessionFailed(failure);
}

ActorRef ActorBase::self() const { return reachable(cell_).ref(); }

TimePoint ActorBase::now() const { return reachable(cell_).context().now(); }

Session ActorBase::create(const Protocol& protocol, Cast cast) {
  return detail::SessionWatch::create(worker_of(cell()), detail::Plan(protocol, std::move(cast)));
}

ActorRef ActorBase::spawn(std::string_view type) { return worker_of(cell()).actors().spawn(type); }

void ActorBase::send_encoded(const ActorRef& to, std::string_view label,
                             const std::string& payload) {
  detail::send_plain(worker_of(reachable(cell_)), cell_, to, label, payload);
}

TimerId ActorBase::after(Duration delay, std::function<void()> action) {
  return reachable(cell_).after(delay, std::move(action));
}

void ActorBase::cancel_timer(TimerId timer) { reachable(cell_).cancel_timer(timer); }

void ActorBase::run_blocking(const std::function<void(std::stop_token)>& work) {
  worker_of(cell()).blocking().run(work);
}

void ActorBase::keep_alive() { reachable(cell_).keep_alive(); }

void ActorBase::quit() { reachable(cell_).quit(); }

bool ActorBase::queue_as(const Protocol& protocol, std::uint32_t role,
                         std::optional<SessionId> session, bool when_ready,
                         std::function<void(Role&)> action) {
  const detail::BoundRole* const bound = cell().type().find_role(protocol, role);
  if (bound == nullptr) {
    throw Error(fmt::format("cannot become that role of {}: {} does not play it", protocol.name(),
                            cell().type_name()));
  }
  detail::RoleState* const target = role_to_become(cell(), *bound, session);
  if (target != nullptr) target->queue_action(std::move(action), when_ready);
  return target != nullptr;
}

bool ActorBase::become(SessionId session, std::string_view role, std::function<void(Role&)> action,
                       bool when_ready) {
  const detail::LocalSession* const found = worker_of(cell()).sessions().find(session);
  return found != nullptr &&
         queue_as(found->protocol(), found->protocol().outline().find_role(role), session,
                  when_ready, std::move(action));
}

}  // namespace troupe
