#include "role/role_state.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>

#include "base/exceptions.hpp"
#include "role/blame.hpp"
#include "role/reading.hpp"

namespace troupe::detail {

namespace {

// Up a tree of sessions the first cause is kept, and not buried under a line for each level.
Failure failure_of_dependant(const std::string& role, const Failure& cause) {
  constexpr std::string_view kLink = " depended on a session that failed: ";
  std::string_view first = cause.message;
  if (const std::size_t at = first.find(kLink);
      cause.cause == Failure::Cause::child_failed && at != std::string_view::npos) {
    first.remove_prefix(at + kLink.size());
  }
  return {Failure::Cause::child_failed, role, fmt::format("{}{}{:.2000}", role, kLink, first),
          cause.violation};
}

}  // namespace

RoleState::RoleState(LocalSession& session, RoleAddress address, Performer& actor,
                     const BoundRole& bound, std::string_view arguments, Charge charge,
                     const KnownIncarnations* inherited)
    : context_(session.context()),
      session_(&session),
      actor_(&actor),
      bound_(bound),
      endpoint_(session.roster(), address, session.machine_for(bound.protocol(), address.slot),
                inherited),
      is_direct_(bound.binding().is_direct),
      has_timeouts_(monitor().machine().has_timeouts()) {
  Performer::Part& part = actor.part(bound.place());
  object_ = &part.objects.take(bound.binding(), *this, actor.has_callbacks());
  part.roles.push_back(*this);
  if (arguments == kNoArguments) return;
  arguments_ = std::make_unique<Arguments>(Arguments{std::string(arguments), std::move(charge)});
}

// Unlinked first, because dropping the actor may destroy the list.
[[gnu::noinline]] RoleState::~RoleState() {
  TROUPE_INVARIANT(turns_.active() == 0 && !is_scheduled_);
  unlink();
  actor_->part(bound_.place()).objects.give_back(bound_.binding(), object());
}

RoleState::Extras& RoleState::extras() {
  if (!extras_) extras_ = std::make_unique<Extras>();
  return *extras_;
}

RoleSnapshot RoleState::snapshot() const {
  return {address(),
          actor_->id(),
          actor_->type_name(),
          &monitor().machine(),
          monitor().allowed(),
          extras_ ? extras_->dependants.children() : std::vector<SessionId>(),
          last_step_at_,
          is_direct_,
          is_scheduled_,
          turns_.active() > 0,
          turns_.is_waiting(),
          turns_.awaits_credit(),
          endpoint_.has_readable(),
          defers_always_,
          actor_->has_timers() || (extras_ && !extras_->deadlines.empty())};
}

void RoleState::begin() {
  constexpr std::uint8_t kNestedTurns = 8;
  phase_ = Phase::granted;
  if (session_->is_child()) nested_turns_left_ = kNestedTurns;
  last_step_at_ = context_.turn_began();
  ++context_.counters().roles_started;
  schedule();
}

void RoleState::schedule() {
  if (is_scheduled_ || phase_ == Phase::offered || phase_ == Phase::ended) return;
  is_scheduled_ = true;
  intrusive_ptr_add_ref(this);
  if (nested_turns_left_ == 0) return context_.scheduler().schedule(*this);
  --nested_turns_left_;
  context_.scheduler().schedule_nested(*this);
}

[[gnu::noinline]] void RoleState::stir() {
  turns_.wake(context_.scheduler());
  schedule();
}

void RoleState::arrive(RoleAddress from, ParcelPtr parcel) {
  const Endpoint::Arrival arrival = endpoint_.arrive(from, std::move(parcel));
  if (arrival == Endpoint::Arrival::behind) return;
  if (arrival == Endpoint::Arrival::flood) return fail_for_flood(*this, from.slot);
  is_direct_ ? turns_.wake(context_.scheduler()) : schedule();
}

void RoleState::run() noexcept {
  const Ref<RoleState> scheduled(this, false);
  is_scheduled_ = false;
  if (phase_ == Phase::granted) start();
  if (has_actions()) run_actions();
  if (!is_direct_ && turns_.busy() > 0) {
    has_missed_turn_ = true;
  } else if (!is_direct_) {
    run_handlers();
    if (std::exchange(has_missed_turn_, false)) schedule();
  }
  if (turns_.active() == 0) settle();
  context_.scheduler().end_task();
}

template <class Code>
void RoleState::perform(const Code& code) {
  turns_.enter();
  try {
    code();
  } catch (...) {
    handle_exception();
  }
  turns_.leave();
}

[[gnu::noinline]] void RoleState::handle_exception() {
  try {
    throw;
  } catch (const ViolationError& error) {
    session_->fail(error.violation());
  } catch (const SessionFailed& error) {
    session_->fail(failure_of_dependant(name(), error.failure()));
  } catch (const NodeStopped&) {
    session_->end_unheard();
  } catch (const SessionClosed&) {
    has_returned_ = true;
  } catch (...) {
    if (session_->phase() >= SessionPhase::failing) return;
    fail_for_early_end(*this, fmt::format("threw \"{}\"", current_exception_text()));
  }
}

[[gnu::noinline]] void RoleState::start() {
  if (actor_->holds_back(*session_)) return;
  phase_ = Phase::running;
  // The `failed` hook may need what `started` sets up.
  if (!may_read()) return perform([&] { actor_->ensure_started(); });
  perform([&] {
    if (has_timeouts_) update_deadlines(nullptr);
    actor_->ensure_started();
    if (actor_->has_quit()) return abandon("belongs to an actor that quit");
    bound_.binding().start(actor_->object(), object(), arguments());
    if (!is_direct_) check_nothing_owed();
  });
  has_returned_ |= is_direct_;
}

void RoleState::queue_action(ActionQueue::Action action, bool when_ready) {
  if (extras().actions.size() >= ActionQueue::kMostActions) {
    throw Error(fmt::format("{} has {} actions of become queued already", name(),
                            ActionQueue::kMostActions));
  }
  extras_->actions.push(std::move(action), when_ready);
  schedule();
}

[[gnu::noinline]] void RoleState::run_actions() {
  // Only those queued by now, so that an action which queues another lets other roles have a turn.
  for (std::size_t left = extras_->actions.size(); left > 0 && may_read(); --left) {
    if (!is_direct_ && turns_.busy() > 0) return;
    const ActionQueue::Action action =
        extras_->actions.pop(!turns_.awaits_credit() && endpoint_.may_act());
    if (!action) return;
    perform([&] {
      // An action answers no message, and must not lead code that is suspended astray.
      const ScopeExit turn_back([this, round = endpoint_.round()] { endpoint_.turn_to(round); });
      endpoint_.turn_to(protocols::kSpine);
      endpoint_.begin_turn();
      action(object());
      if (!is_direct_) check_nothing_owed();
    });
    turns_.wake(context_.scheduler());
    if (!context_.scheduler().slice().has_time()) return schedule();
  }
}

[[gnu::flatten]] void RoleState::run_handlers() {
  if (!endpoint_.channels().has_candidates() && !has_timeouts_) return;
  perform([&] {
    for (std::size_t left = context_.messages_per_task(); may_read() && !has_returned_;) {
      Incoming incoming;
      if (!read_next(*this, {}, incoming)) return;
      hand_to_handler(*this, incoming);
      check_nothing_owed();
      if (turns_.busy() > 1 || !endpoint_.channels().has_candidates()) return;
      if (--left == 0 || !context_.scheduler().slice().has_time()) return schedule();
    }
  });
}

[[gnu::noinline]] void RoleState::run_timeout_hooks() {
  while (const Edge* const edge = extras_->deadlines.take_due()) {
    if (!is_running() || endpoint_.has_message_for(*edge)) continue;
    if (context_.options().monitor == MonitorMode::off) continue;
    const Violation violation = blame_for_timeout(*this, *edge);
    context_.announce(violation);
    actor_->object().timed_out(object(), violation);
  }
}

[[gnu::noinline]] void RoleState::object_to_debt() const {
  if (!is_running() || context_.options().monitor == MonitorMode::off) return;
  object_to(
      *this,
      blame_self(*this, Violation::Kind::forgotten_send,
                 endpoint_.last_edge() == nullptr
                     ? "began without sending; send or defer() in a public start() for this role"
                     : "returned from a handler without sending; call defer() if the send comes "
                       "later"));
}

[[gnu::noinline]] void RoleState::check_unusual_caller() const {
  if (!context_.is_current()) {
    throw Error(fmt::format(
        "{} was used off its actor's thread; let blocking() return its result, and send that",
        name()));
  }
  if (phase_ == Phase::ended) return;
  throw Error(fmt::format(
      "{} was used after the call that it was passed to; reach it by become() instead", name()));
}

[[gnu::noinline]] void RoleState::check_may_act() {
  while (session_->phase() == SessionPhase::failing && phase_ != Phase::ended) {
    turns_.wait(context_.scheduler());
  }
  if (const Failure* const failure = session_->agreement().failure()) throw SessionFailed(*failure);
  if (session_->phase() == SessionPhase::ended || phase_ == Phase::ended) throw SessionClosed();
}

void RoleState::step(const Edge& edge, const Payload& payload, const Parcel* message,
                     RoleAddress sender) {
  if (endpoint_.step(edge, payload.bytes, message, sender)) stir();
  last_step_at_ = context_.turn_began();
  session_->history().add({&edge, address().slot});
  if (session_->is_traced()) [[unlikely]] {
    context_.observer()->on_step(*this, edge, Payload(payload));
  }
  if (extras_ || is_resting_) follow_step(edge);
}

[[gnu::noinline]] void RoleState::follow_step(const Edge& edge) {
  if (std::exchange(is_resting_, false)) session_->on_role_active();
  if (has_timeouts_) update_deadlines(&edge);
  if (has_actions()) schedule();
}

void RoleState::update_deadlines(const Edge* taken) {
  extras().deadlines.update(context_, monitor(), taken, [this] { stir(); });
}

void RoleState::become_idle() {
  if (monitor().at_rest() != is_resting_) update_rest();
  if (session_->agreement().has_lost_party()) session_->fail_if_stranded(*this);
}

[[gnu::noinline]] void RoleState::update_rest() {
  const bool rests = monitor().at_rest() && address().incarnation == 0;
  if (rests == std::exchange(is_resting_, rests)) return;
  rests ? session_->on_role_inactive() : session_->on_role_active();
}

void RoleState::settle() {
  const SessionPhase phase = session_->phase();
  if (phase_ != Phase::running || phase == SessionPhase::failing) return;
  if (phase == SessionPhase::ended) return finish();
  const Channels& channels = endpoint_.channels();
  const bool is_closed =
      phase == SessionPhase::closing &&
      (has_returned_ || (session_->agreement().is_drained() && !channels.has_candidates()));
  if (monitor().finished() || is_closed) {
    if (channels.has_candidates() || channels.holds_any()) perform([&] { read_left_overs(*this); });
    if (session_->phase() != SessionPhase::failing) finish();
  } else if (has_returned_) {
    monitor().at_rest() ? finish() : abandon("returned");
  } else {
    if (channels.has_candidates()) schedule();
    become_idle();
  }
}

void RoleState::abandon(const std::string& how) {
  if (phase_ == Phase::offered || phase_ == Phase::ended || monitor().finished()) return;
  if (session_->phase() != SessionPhase::running) return;
  fail_for_early_end(*this, how + " before the end of its protocol");
}

void RoleState::on_session_ended() {
  if (extras_ && session_->agreement().failure() != nullptr) extras_->dependants.stop_work();
  stir();
}

void RoleState::cancel_children() {
  if (!extras_) return;
  for (const SessionId& child : extras_->dependants.take_children()) session_->cancel_child(child);
}

[[gnu::noinline]] void RoleState::finish() {
  phase_ = Phase::ended;
  unlink();
  cancel_children();
  const Failure* const failure = session_->agreement().failure();
  if (extras_) {
    extras_->deadlines.cancel_all(context_.timers());
    if (has_actions() && failure == nullptr) {
      log::warn(fmt::format("{} of {} ended with {} actions of become that never ran", name(),
                            session_->protocol().name(), extras_->actions.size()));
    }
    extras_->actions.clear();
  }
  turns_.enter();
  try {
    failure != nullptr ? actor_->object().failed(object(), *failure)
                       : actor_->object().ended(object());
  } catch (...) {
    log::error(fmt::format("the last hook of {} in an actor of type {} threw: {}", name(),
                           actor_->type_name(), current_exception_text()));
  }
  turns_.leave();
  const std::size_t unread = endpoint_.clear();
  if (session_->agreement().was_closed()) context_.counters().dropped_at_close += unread;
  session_->on_role_ended(*this, !is_resting_);
}

}  // namespace troupe::detail
