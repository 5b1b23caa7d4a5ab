// The part of RoleState that decides when the role's code runs, and what its ending means.

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>

#include "session/blame.hpp"
#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kMostQueuedActions = std::size_t{1} << 20U;
constexpr std::uint8_t kNestedTurns = 8;

bool may_act_now(const RoleState& role) {
  for (const Edge* edge : role.monitor.allowed()) {
    if (!is_read(*edge, role.address.slot)) return true;
  }
  return false;
}

}  // namespace

RoleState::RoleState(SessionState& session, RoleAddress address, ActorCell& actor,
                     std::uint32_t binding, std::string_view arguments)
    : worker(session.worker),
      session(&session),
      actor(&actor),
      binding(actor.type.roles[binding]),
      address(address),
      monitor(session.machine_for(this->binding.protocol, address.slot)),
      inbound_(actor.type.inbound[binding]),
      arguments_(arguments == kNoArguments ? nullptr : std::make_unique<std::string>(arguments)),
      is_direct_(this->binding.is_direct),
      has_lineages_(!session.lineages.empty()),
      has_timeouts_(monitor.machine().has_timeouts()) {
  actor.roles[binding].push_back(*this);
  if (Peer* const creator = session.creator()) creator->held_bytes += arguments.size();
  if (has_lineages_) extras().known.resize(session.lineages.size());
}

// Unlinked first, because dropping `actor` may destroy the list.
RoleState::~RoleState() {
  unlink();
  if (Peer* const creator = session->creator()) creator->held_bytes -= arguments().size();
}

RoleState::Extras& RoleState::extras() {
  if (!extras_) extras_ = std::make_unique<Extras>();
  return *extras_;
}

void RoleState::begin() {
  phase_ = Phase::granted;
  if (session->caller) nested_turns_left_ = kNestedTurns;
  last_step_at = worker.turn_began();
  ++worker.counters.roles_started;
  schedule();
}

void RoleState::schedule() {
  if (scheduled_ || phase_ == Phase::offered || phase_ == Phase::ended) return;
  scheduled_ = true;
  retain();
  if (nested_turns_left_ == 0) return worker.scheduler.schedule(*this);
  --nested_turns_left_;
  worker.scheduler.schedule_nested(*this);
}

void RoleState::stir() {
  worker.scheduler.wake(signal_);
  schedule();
}

void RoleState::run() noexcept {
  scheduled_ = false;
  worker.scheduler.set_occupant(actor.get());
  if (phase_ == Phase::granted) start();
  if (extras_ && !extras_->actions.empty()) run_actions();
  // A handler that waits for credit must not keep the role from reading in its other branches.
  if (!is_direct_ && active_turns_ == turns_awaiting_credit_) read_messages();
  if (active_turns_ == 0) settle();
  release();
}

template <class Code>
void RoleState::perform(const Code& code) {
  ++active_turns_;
  try {
    code();
  } catch (...) {
    handle_exception();
  }
  --active_turns_;
}

[[gnu::noinline]] void RoleState::handle_exception() {
  try {
    throw;
  } catch (const ViolationError& error) {
    session->fail(error.violation());
  } catch (const SessionFailed& error) {
    session->fail(
        {Failure::Cause::child_failed, name(),
         fmt::format("{} depended on a session that failed: {:.2000}", name(), error.what()),
         error.failure().violation});
  } catch (const NodeStopped&) {
    session->end_unheard();
  } catch (const SessionClosed&) {
    returned_ = true;
  } catch (...) {
    if (session->phase >= SessionPhase::failing) return;
    const Violation violation =
        blame_self(*this, Violation::Kind::early_end,
                   fmt::format("threw \"{:.1000}\"", current_exception_text()));
    announce(worker, violation);
    session->fail(violation);
  }
}

void RoleState::start() {
  phase_ = Phase::running;
  if (!may_read()) return;
  perform([&] {
    if (has_timeouts_) update_deadlines(nullptr);
    actor->ensure_started();
    if (actor->has_quit()) return abandon("belongs to an actor that quit");
    binding.start(*actor->object, *this, arguments());
    if (!is_direct_) check_nothing_owed();
  });
  returned_ |= is_direct_;
}

void RoleState::queue_action(std::function<void(Role&)> action, bool when_ready) {
  if (extras().actions.size() >= kMostQueuedActions) {
    throw Error(
        fmt::format("{} has {} actions of become queued already", name(), kMostQueuedActions));
  }
  extras_->actions.push_back({std::move(action), when_ready});
  extras_->eager_actions += when_ready ? 0 : 1;
  schedule();
}

void RoleState::run_actions() {
  // Only those queued by now, so that an action which queues another lets other roles have a turn.
  for (std::size_t left = extras_->actions.size(); left > 0 && may_read(); --left) {
    if (!is_direct_ && active_turns_ > turns_awaiting_credit_) return;
    const bool is_ready = turns_awaiting_credit_ == 0 && may_act_now(*this);
    if (!is_ready && extras_->eager_actions == 0) return;
    auto action = extras_->actions.begin();
    while (action != extras_->actions.end() && action->when_ready && !is_ready) ++action;
    if (action == extras_->actions.end()) return;
    const std::function<void(Role&)> code = std::move(action->run);
    extras_->eager_actions -= action->when_ready ? 0 : 1;
    extras_->actions.erase(action);
    perform([&] {
      Role role(*this);
      monitor.begin_turn();
      code(role);
      if (!is_direct_) check_nothing_owed();
    });
    worker.scheduler.wake(signal_);
  }
}

[[gnu::noinline]] void RoleState::hand_to_dynamic_actor(Incoming& incoming) {
  Role role(*this);
  static_cast<DynamicActor&>(*actor->object).on(role, to_message(incoming));
}

[[gnu::flatten]] void RoleState::read_messages() {
  if (channels.candidates.empty() && !has_timeouts_) return;
  perform([&] {
    for (std::size_t left = worker.messages_per_task; may_read() && !returned_; --left) {
      if (left == 0) return schedule();
      Incoming incoming;
      if (!next({}, incoming)) return;
      if (incoming.inbound != nullptr) {
        incoming.inbound->handle(*actor->object, *this, incoming.parcel->value());
      } else {
        hand_to_dynamic_actor(incoming);
      }
      check_nothing_owed();
      if (active_turns_ > turns_awaiting_credit_ + 1) return;
    }
  });
}

void RoleState::check_nothing_owed() {
  if (!std::exchange(deferred_, false) && !defers_always_ && monitor.owes_action())
    object_to_debt();
}

[[gnu::noinline]] void RoleState::object_to_debt() const {
  if (!is_running() || worker.options.monitor == MonitorMode::off) return;
  object_to(blame_self(
      *this, Violation::Kind::forgotten_send,
      last_edge == nullptr
          ? "began without sending; send or defer() in a public start() for this role"
          : "returned from a handler without sending; call defer() if the send comes later"));
}

void RoleState::settle() {
  if (phase_ != Phase::running || session->phase == SessionPhase::failing) return;
  if (session->phase == SessionPhase::ended) return finish();
  const bool is_closing = session->phase == SessionPhase::closing;
  if (monitor.finished()) {
    // Whatever is still queued can never be read now.
    channels.wake_all();
    Incoming none;
    if (!channels.candidates.empty()) perform([&] { next({}, none); });
    if (session->phase != SessionPhase::failing) finish();
  } else if (is_closing && (returned_ || (session->is_drained() && channels.candidates.empty()))) {
    perform([&] { reject_foreign_messages(); });
    if (session->phase != SessionPhase::failing) finish();
  } else if (returned_ && monitor.at_rest()) {
    finish();
  } else if (returned_) {
    abandon("returned");
  } else {
    if (!channels.candidates.empty()) schedule();
    if (monitor.at_rest() != resting_) update_rest();
    if (session->has_lost_party) session->fail_if_stranded(*this);
  }
}

[[gnu::noinline]] void RoleState::update_rest() {
  const bool rests = monitor.at_rest() && address.incarnation == 0;
  if (rests == std::exchange(resting_, rests)) return;
  rests ? session->role_became_inactive() : session->role_became_active();
}

// The session fails whatever the monitor's mode, since its other roles would wait for ever.
void RoleState::abandon(const std::string& how) {
  if (phase_ == Phase::offered || phase_ == Phase::ended || monitor.finished()) return;
  if (session->phase != SessionPhase::running) return;
  const Violation violation =
      blame_self(*this, Violation::Kind::early_end, how + " before the end of its protocol");
  announce(worker, violation);
  session->fail(violation);
}

void RoleState::finish() {
  phase_ = Phase::ended;
  unlink();
  if (extras_) {
    for (Deadline& deadline : extras_->deadlines) worker.timers.cancel(deadline.timer);
    for (const SessionId& id : std::exchange(extras_->children, {})) {
      if (const Ref<SessionState> child = worker.find_session(id)) {
        child->fail({Failure::Cause::cancelled, "", "its parent session ended", std::nullopt});
      }
    }
    if (!extras_->actions.empty() && !session->failure) {
      log::warn(fmt::format("{} of {} ended with {} actions of become that never ran", name(),
                            session->protocol.name(), extras_->actions.size()));
    }
    extras_->actions.clear();
  }
  try {
    Role role(*this);
    session->failure ? actor->object->failed(role, *session->failure) : actor->object->ended(role);
  } catch (...) {
    log::error(fmt::format("the last hook of {} in an actor of type {} threw: {}", name(),
                           actor->type.name, current_exception_text()));
  }
  const std::size_t unread = channels.clear();
  if (session->was_closed) worker.counters.dropped_at_close += unread;
  session->role_ended(*this, !resting_);
}

void RoleState::wait() {
  steps_since_wait_ = 0;
  worker.scheduler.wait(signal_);
}

// A direct-style role that never has to wait would otherwise keep the thread to itself.
void RoleState::share_thread(std::size_t most_steps) {
  if (++steps_since_wait_ < most_steps || !worker.scheduler.can_wait()) return;
  steps_since_wait_ = 0;
  worker.scheduler.yield();
}

[[gnu::noinline]] void RoleState::check_may_act() {
  while (session->phase == SessionPhase::failing && phase_ != Phase::ended) wait();
  if (session->failure) throw SessionFailed(*session->failure);
  if (session->phase == SessionPhase::ended || phase_ == Phase::ended) throw SessionClosed();
}

void RoleState::sleep(Duration duration) {
  const TimePoint due = worker.after(duration);
  TimerId timer = worker.timers.at(due, [self = Ref(this)] { self->stir(); });
  try {
    if (duration <= Duration::zero()) worker.scheduler.yield();
    for (check_may_act(); worker.options.clock->now() < due; check_may_act()) wait();
  } catch (...) {
    worker.timers.cancel(timer);
    throw;
  }
  worker.timers.cancel(timer);
}

void RoleState::close() {
  if (!is_running()) check_may_act();
  if (monitor.can_end() && worker.options.monitor != MonitorMode::off) {
    object_to(blame_self(*this, Violation::Kind::wrong_close,
                         "called close() where the protocol can still reach an end; finish it, or "
                         "call cancel()"));
  }
  session->close();
}

[[gnu::noinline]] void RoleState::wake_held() {
  for (const Slot sender : monitor.turned_to()) channels.wake(sender);
  channels.wake_early();
  if (!channels.candidates.empty()) stir();
}

void RoleState::step(const Edge& edge, std::string_view payload) {
  monitor.advance(edge, payload);
  last_edge = &edge;
  last_step_at = worker.turn_began();
  session->note_step({&edge, &monitor.machine(), address.slot});
  if (session->is_traced) worker.observer->on_step(*this, edge, payload);
  if (channels.holds_any()) wake_held();
  if (resting_) [[unlikely]] {
    resting_ = false;
    session->role_became_active();
  }
  if (has_timeouts_) update_deadlines(&edge);
  if (extras_ && !extras_->actions.empty()) schedule();
}

// A wait is timed from the step that made it possible, or from the sender's last message if later.
[[gnu::noinline]] void RoleState::update_deadlines(const Edge* taken) {
  std::vector<const Edge*> timed = monitor.allowed();
  std::erase_if(timed, [](const Edge* edge) { return edge->timeout_ms == 0; });
  extras().deadlines.remove_if([&](Deadline& deadline) {
    const bool was_answered = taken != nullptr && taken->kind == deadline.edge->kind &&
                              taken->peer == deadline.edge->peer;
    if (!was_answered && std::erase(timed, deadline.edge) > 0) return false;
    worker.timers.cancel(deadline.timer);
    extras_->due_deadlines -= deadline.is_due ? 1 : 0;
    return true;
  });
  for (const Edge* edge : timed) {
    Deadline& deadline = extras_->deadlines.emplace_back(Deadline{edge, {}});
    deadline.timer = worker.timers.at(worker.after(std::chrono::milliseconds(edge->timeout_ms)),
                                      [this, &deadline] {
                                        deadline.is_due = true;
                                        ++extras_->due_deadlines;
                                        stir();
                                      });
  }
}

[[gnu::noinline]] void RoleState::raise_timeouts() {
  while (extras_->due_deadlines > 0) {
    const auto due = std::find_if(extras_->deadlines.begin(), extras_->deadlines.end(),
                                  [](const Deadline& deadline) { return deadline.is_due; });
    const Edge& edge = *due->edge;
    const Channel* const channel = channels.find(address_of(edge.peer, &edge));
    due->is_due = false;
    --extras_->due_deadlines;
    if (!is_running() || (channel != nullptr && channel->head != nullptr)) continue;
    if (worker.options.monitor == MonitorMode::off) continue;
    const Violation violation = blame_for_timeout(*this, edge);
    announce(worker, violation);
    Role role(*this);
    actor->object->timed_out(role, violation);
  }
}

}  // namespace troupe::detail
