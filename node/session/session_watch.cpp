#include "session/session_watch.hpp"

#include <troupe/detail/log.hpp>

#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

SessionWatch::SessionWatch(Worker& worker, std::shared_ptr<const protocols::Instance> instance)
    : id{worker.options.random->next(), worker.options.random->next()},
      instance(std::move(instance)),
      worker_(&worker),
      mailbox_(worker.mailbox),
      driver_(worker.node.driver) {}

Session SessionWatch::create(Worker& worker, Plan plan) {
  // Not make_shared: the session's weak pointer would then keep a dropped handle's memory.
  const std::shared_ptr<SessionWatch> watch(new SessionWatch(worker, plan.instance));
  auto begin = [&worker, watch, plan = std::move(plan)]() mutable {
    const Ref<SessionState> session = Setup::prepare(worker, watch->id, std::move(plan));
    session->watch = watch;
    session->setup->begin();
  };
  if (Worker::current() == &worker) {
    begin();
  } else if (!worker.node.post(worker, std::move(begin))) {
    watch->set_outcome(
        {Failure{Failure::Cause::shutdown, "", "the node has stopped", std::nullopt}});
  }
  return Session(watch);
}

void SessionWatch::set_started(const SessionState& session) {
  const std::size_t declared = session.places.size() - session.lineages.size();
  std::unique_lock lock(mutex_);
  actors.reserve(declared);
  for (Slot slot = 0; slot < declared; ++slot) actors.push_back(session.actor_at(slot));
  started_ = true;
  const auto listeners = std::exchange(on_start_, {});
  const bool is_awaited = threads_awaiting_start_ > 0;
  lock.unlock();
  if (is_awaited) changed_.notify_all();
  for (const auto& listener : listeners) listener();
}

void SessionWatch::set_outcome(Outcome outcome) {
  std::unique_lock lock(mutex_);
  outcome_ = std::move(outcome);
  const auto first = std::exchange(on_start_, {});
  const auto second = std::exchange(on_outcome_, {});
  lock.unlock();
  changed_.notify_all();
  for (const auto& listener : first) listener();
  for (const auto& listener : second) listener();
}

void SessionWatch::await(bool for_outcome, std::optional<Duration> timeout) {
  if (Worker* const worker = Worker::current())
    return await_on_fiber(*worker, for_outcome, timeout);
  const auto is_there = [&] { return has(for_outcome); };
  if (driver_) return driver_->run_until(is_there, timeout);
  std::unique_lock lock(mutex_);
  threads_awaiting_start_ += for_outcome ? 0 : 1;
  if (timeout) {
    changed_.wait_for(lock, *timeout, is_there);
  } else {
    changed_.wait(lock, is_there);
  }
}

void SessionWatch::await_on_fiber(Worker& worker, bool for_outcome,
                                  std::optional<Duration> timeout) {
  const auto signal = std::make_shared<Signal>();
  const auto wake = [&worker, signal] { worker.scheduler.wake(*signal); };
  {
    const std::lock_guard lock(mutex_);
    if (has(for_outcome) || timeout == Duration::zero()) return;
    (for_outcome ? on_outcome_ : on_start_).push_back(worker.continuation(wake));
  }
  TimerId timer = timeout ? worker.timers.at(worker.after(*timeout), wake) : TimerId{};
  const auto noted = worker.note_wait(timeout ? std::nullopt : std::optional(id));
  worker.scheduler.wait(*signal);
  worker.timers.cancel(timer);
}

void SessionWatch::wait_started() {
  await(false, std::nullopt);
  const std::lock_guard lock(mutex_);
  if (!started_) throw SessionFailed(*outcome_->failure);
}

std::optional<Outcome> SessionWatch::wait_for_outcome(std::optional<Duration> timeout) {
  await(true, timeout);
  const std::lock_guard lock(mutex_);
  return outcome_;
}

void SessionWatch::then(std::function<void(const Outcome&)> callback) {
  std::function<void()> run = [self = shared_from_this(), callback = std::move(callback)] {
    callback(*self->outcome_);
  };
  std::function<void()> listener;
  if (Worker* const worker = Worker::current()) {
    const Ref<ActorCell> actor = static_cast<ActorCell*>(worker->scheduler.occupant());
    if (actor) run = [actor, run, noted = worker->note_wait(id)] { actor->post(run); };
    listener = worker->continuation(run);
  } else {
    listener = [worker = worker_, run] {
      Worker::current() == worker ? worker->scheduler.post(run) : run();
    };
  }
  std::unique_lock lock(mutex_);
  if (!outcome_) return on_outcome_.push_back(std::move(listener));
  lock.unlock();
  listener();
}

void SessionWatch::cancel(std::string reason) {
  constexpr std::size_t kLongestReason = 2000;
  mailbox_->post([worker = worker_, id = id, reason = std::move(reason)] {
    if (const Ref<SessionState> session = worker->find_session(id)) {
      session->fail({Failure::Cause::cancelled, "",
                     "its creator cancelled the session: " + reason.substr(0, kLongestReason),
                     std::nullopt});
    }
  });
}

}  // namespace troupe::detail
