#include "actor/actor_cell.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>

#include "actor/actor_table.hpp"
#include "base/exceptions.hpp"
#include "role/role_state.hpp"

namespace troupe::detail {
namespace {

std::unique_ptr<ActorBase> make_object(ThreadContext& context, const HostedType& type) {
  const Scheduler::NoWaiting no_waiting(context.scheduler());
  return type.make();
}

}  // namespace

ActorCell::ActorCell(ActorTable& table, const HostedType& type, std::uint64_t id)
    : Performer(make_object(table.context(), type), type.roles().size()),
      table_(table),
      type_(type),
      id_(id) {
  object().cell_ = this;
  table_.enrol(*this);
}

ActorCell::~ActorCell() {
  table_.forget(*this);
  const Scheduler::NoWaiting no_waiting(context().scheduler());
  life_ = Life::ending;
  has_quit_ = true;
  destroy_object();
}

ActorCell* ActorCell::running(const Scheduler& scheduler) {
  ActorTask* const task = ActorTask::running(scheduler);
  return task != nullptr ? static_cast<ActorCell*>(&task->performer()) : nullptr;
}

ThreadContext& ActorCell::context() const { return table_.context(); }

ActorRef ActorCell::ref() const { return {table_.address(), id_, type_.name()}; }

bool ActorCell::joins(const Invitation& invitation) {
  const Scheduler::NoWaiting no_waiting(context().scheduler());
  return object().join(invitation);
}

ActorCell::Agenda& ActorCell::agenda() {
  if (!agenda_) agenda_ = std::make_unique<Agenda>();
  return *agenda_;
}

bool ActorCell::has_callbacks() const {
  return agenda_ && (!agenda_->timers.empty() || !agenda_->callbacks.expired());
}

bool ActorCell::holds_back(const LocalSession& session) {
  if (life_ != Life::starting) return false;
  if (agenda_ && agenda_->awaited && (agenda_->awaited == session.id() || session.is_child())) {
    return false;
  }
  return has_held_roles_ = true;
}

void ActorCell::on_wait_for(const SessionId& session) {
  if (life_ != Life::starting) return;
  agenda().awaited = session;
  for (const Ref<RoleState>& role : roles()) role->schedule();
}

void ActorCell::ensure_started() {
  if (life_ != Life::made) return;
  life_ = Life::starting;
  const ScopeExit done([&] { release_held(); });
  object().started();
}

void ActorCell::release_held() {
  life_ = Life::started;
  for (; agenda_ && agenda_->held_turns > 0; --agenda_->held_turns) wake();
  if (!has_held_roles_) return;
  for (const Ref<RoleState>& role : roles()) role->schedule();
}

void ActorCell::wake() {
  intrusive_ptr_add_ref(this);
  context().scheduler().schedule(*this);
}

void ActorCell::post(std::function<void()> action, Charge charge) {
  if (!context().scheduler().takes_new_work()) return;
  agenda().posted.push_back({std::move(action), std::move(charge)});
  wake();
}

std::function<void()> ActorCell::callback_for(std::function<void()> action) {
  std::shared_ptr<void> pending = agenda().callbacks.lock();
  if (!pending) agenda_->callbacks = pending = std::make_shared<bool>();
  return [self = Ref<ActorCell>(this), pending, action = std::move(action)]() mutable {
    self->post([pending, action = std::move(action)] { action(); });
  };
}

void ActorCell::run() noexcept {
  const Ref<ActorCell> woken(this, false);
  try {
    take_turn();
  } catch (const NodeStopped&) {
    // The shutdown has been logged.
  } catch (...) {
    const std::string text = current_exception_text();
    log::error(fmt::format("an actor of type {} threw: {}", type_.name(), text));
    abandon_roles(fmt::format("belongs to an actor that threw \"{}\"", text));
  }
  context().scheduler().end_task();
}

// A turn takes the oldest action, not one of its own, so their order does not depend on the turns'.
void ActorCell::take_turn() {
  if (life_ == Life::starting) {
    ++agenda().held_turns;
    return;
  }
  if (life_ == Life::made) {
    if (context().scheduler().closed()) return agenda().posted.clear();
    if (agenda_ && !agenda_->posted.empty()) ++agenda_->held_turns;
    return ensure_started();
  }
  if (!agenda_ || agenda_->posted.empty()) return;
  const std::function<void()> action = std::move(agenda_->posted.front().action);
  agenda_->posted.pop_front();
  action();
}

TimerId ActorCell::after(Duration delay, std::function<void()> action) {
  constexpr std::size_t kMostTimers = std::size_t{1} << 24U;
  Timers& timers = context().timers();
  if (timers.size() >= kMostTimers) {
    throw Error(fmt::format("a scheduler thread holds {} timers at most", kMostTimers));
  }
  if (has_quit_) return {};
  const TimerId timer = timers.next_id(context().after(delay));
  timers.at(timer.due, [self = Ref<ActorCell>(this), timer, action = std::move(action)]() mutable {
    // It may be cancelled between falling due and getting its turn.
    self->post([cell = self.get(), timer, action = std::move(action)] {
      const bool is_wanted = cell->agenda_->timers.erase(timer) > 0;
      if (is_wanted && !cell->context().scheduler().closed()) action();
    });
  });
  agenda().timers.insert(timer);
  return timer;
}

void ActorCell::cancel_timer(TimerId timer) {
  if (agenda_ && agenda_->timers.erase(timer) > 0) context().timers().cancel(timer);
}

void ActorCell::keep_alive() {
  if (!has_quit_ && !std::exchange(is_kept_alive_, true)) intrusive_ptr_add_ref(this);
}

void ActorCell::quit() {
  if (std::exchange(has_quit_, true)) return;
  const Ref<ActorCell> self(this, !std::exchange(is_kept_alive_, false));
  context().scheduler().post([self] { self->abandon_roles("belongs to an actor that quit"); });
  while (has_timers()) cancel_timer(*agenda_->timers.begin());
}

void ActorCell::tell_of_stop() {
  if (!has_quit_) post([this] { object().stopping(); });
}

std::vector<Ref<RoleState>> ActorCell::roles() const {
  std::vector<Ref<RoleState>> all;
  for (const BoundRole& bound : type_.roles()) {
    for (RoleState& role : part(bound.place()).roles) all.emplace_back(&role);
  }
  return all;
}

void ActorCell::abandon_roles(const std::string& how) const {
  for (const Ref<RoleState>& role : roles()) role->abandon(how);
}

}  // namespace troupe::detail
