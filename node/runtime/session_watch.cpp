#include "runtime/session_watch.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>

#include "base/clean_text.hpp"
#include "base/this_process.hpp"
#include "runtime/node_core.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

SessionWatch::SessionWatch(Worker& worker, std::shared_ptr<const protocols::Instance> instance)
    : id_{worker.options().random->next(), worker.options().random->next()},
      instance_(std::move(instance)),
      worker_(&worker),
      mailbox_(worker.mailbox()),
      driver_(worker.node().driver()),
      process_(this_process()) {}

SessionWatch::~SessionWatch() {
  if (subscription_ != 0 && this_process() == process_) mailbox_->unsubscribe(subscription_);
}

Session SessionWatch::create(Worker& worker, Plan plan, MakeActor make_actor) {
  // Not make_shared: the session's weak pointer would then keep a dropped handle's memory.
  const std::shared_ptr<SessionWatch> watch(new SessionWatch(worker, plan.instance()));
  auto begin = [&worker, watch, plan = std::move(plan),
                make_actor = std::move(make_actor)]() mutable {
    // Its offer keeps it from here on.
    const Ref<ActorCell> actor = make_actor ? make_actor(*watch) : nullptr;
    SessionShell::create(worker, watch->id_, std::move(plan), {watch});
  };
  if (Worker::current() == &worker) {
    begin();
  } else if (!worker.node().post(worker, std::move(begin))) {
    watch->set_outcome(
        {Failure{Failure::Cause::shutdown, "", "the node has stopped", std::nullopt}});
  }
  return Session(watch);
}

void SessionWatch::set_started(const LocalSession& session) {
  const std::size_t declared = session.roster().declared_slot_count();
  std::unique_lock lock(mutex_);
  actors_.reserve(declared);
  for (Slot slot = 0; slot < declared; ++slot) actors_.push_back(session.actor_at({slot, 0}));
  started_ = true;
  notify(std::move(lock));
}

void SessionWatch::set_function_held(bool is_held) {
  std::unique_lock lock(mutex_);
  is_function_held_ = is_held;
  if (outcome_) notify(std::move(lock));
}

void SessionWatch::set_played(const Failure* failure) {
  std::unique_lock lock(mutex_);
  played_ = true;
  if (failure != nullptr) failure_of_played_ = std::make_unique<Failure>(*failure);
  notify(std::move(lock));
}

bool SessionWatch::has(Stage stage) const {
  if (stage == Stage::played) return played_ || (outcome_ && !is_function_held_);
  return outcome_ || (stage == Stage::started && started_);
}

void SessionWatch::set_outcome(Outcome outcome) {
  std::unique_lock lock(mutex_);
  if (outcome_) return;
  outcome_ = std::move(outcome);
  notify(std::move(lock));
}

void SessionWatch::notify(std::unique_lock<std::mutex> lock) {
  boost::container::small_vector<Listener, 1> due;
  std::erase_if(listeners_, [&](Listener& listener) {
    return has(listener.stage) && (due.push_back(std::move(listener)), true);
  });
  const bool is_awaited = outcome_ || is_awaited_early_;
  lock.unlock();
  if (is_awaited) changed_.notify_all();
  for (const Listener& listener : due) listener.call();
}

void SessionWatch::await(Stage stage, std::optional<Duration> timeout) {
  if (Worker* const worker = Worker::current()) {
    return await_on_fiber(*worker, stage, timeout);
  }
  const auto is_there = [&] { return has(stage); };
  if (driver_) return driver_->run_until(is_there, timeout);
  std::unique_lock lock(mutex_);
  if (is_there()) return;
  if (this_process() != process_) {
    throw Error("this session belongs to the process that forked this one");
  }
  is_awaited_early_ |= stage != Stage::ended;
  const TimePoint deadline = timeout ? later(system_clock().now(), *timeout) : TimePoint::max();
  watch_for_abandonment(lock);
  if (deadline == TimePoint::max()) {
    changed_.wait(lock, is_there);
  } else {
    changed_.wait_until(lock, deadline, is_there);
  }
}

// A worker that its node has left behind gives no outcome. Most handles are never waited on from
// outside, and need not pay for this.
void SessionWatch::watch_for_abandonment(std::unique_lock<std::mutex>& lock) {
  if (subscription_ != 0 || this_process() != process_) return;
  const auto give_up = [watch = weak_from_this()] {
    const std::shared_ptr<SessionWatch> self = watch.lock();
    if (!self) return;
    self->set_outcome(
        {Failure{Failure::Cause::shutdown, "",
                 "its node stopped while an actor held the creator's thread", std::nullopt}});
    self->set_function_held(false);
  };
  subscription_ = mailbox_->subscribe_to_abandonment(give_up);
  if (subscription_ != 0) return;
  lock.unlock();
  give_up();
  lock.lock();
}

void SessionWatch::await_on_fiber(Worker& worker, Stage stage, std::optional<Duration> timeout) {
  ThreadContext& context = worker.context();
  const auto signal = std::make_shared<Signal>();
  const auto wake = [&context, signal] { context.scheduler().wake(*signal); };
  std::unique_lock lock(mutex_);
  if (has(stage) || (timeout && *timeout <= Duration::zero())) return;
  const Continuations::Trigger trigger = worker.continuations().add(wake);
  listeners_.push_back({trigger.pull, stage, signal.get()});
  lock.unlock();
  TimerId timer = timeout ? context.timers().at(context.after(*timeout), wake) : TimerId{};
  const ScopeExit tidy_up([&] {
    context.timers().cancel(timer);
    worker.continuations().cancel(trigger.number);
    lock.lock();
    std::erase_if(listeners_, [&](const Listener& each) { return each.owner == signal.get(); });
  });
  const auto noted = context.note_wait(timeout ? std::nullopt : std::optional(id_));
  ActorCell* const actor = ActorCell::running(context.scheduler());
  if (actor != nullptr && stage != Stage::started) actor->on_wait_for(id_);
  context.scheduler().wait(*signal);
}

const std::vector<ActorRef>& SessionWatch::wait_started() {
  await(Stage::started, std::nullopt);
  const std::lock_guard lock(mutex_);
  if (!started_) throw SessionFailed(*outcome_->failure);
  return actors_;
}

std::optional<Outcome> SessionWatch::wait_played(std::optional<Duration> timeout) {
  await(Stage::played, timeout);
  const std::lock_guard lock(mutex_);
  if (!has(Stage::played)) return std::nullopt;
  if (!played_) return outcome_;
  return failure_of_played_ ? Outcome{*failure_of_played_} : Outcome{};
}

std::optional<Outcome> SessionWatch::wait_for_outcome(std::optional<Duration> timeout) {
  await(Stage::ended, timeout);
  const std::lock_guard lock(mutex_);
  return outcome_;
}

void SessionWatch::then(std::function<void(const Outcome&)> callback) {
  std::function<void()> run = [self = shared_from_this(), callback = std::move(callback)] {
    callback(*self->outcome_);
  };
  std::function<void()> listener;
  if (Worker* const worker = Worker::current()) {
    if (const Ref<ActorCell> actor = ActorCell::running(worker->context().scheduler())) {
      run = [post = actor->callback_for(std::move(run)), noted = worker->context().note_wait(id_)] {
        post();
      };
    }
    listener = worker->continuations().add(std::move(run)).pull;
  } else {
    listener = [worker = worker_, run = std::move(run)] {
      Worker::current() == worker ? worker->context().scheduler().post(run) : run_callback(run);
    };
  }
  std::unique_lock lock(mutex_);
  if (!outcome_ && Worker::current() != worker_) watch_for_abandonment(lock);
  if (!outcome_) return listeners_.push_back({std::move(listener), Stage::ended});
  lock.unlock();
  listener();
}

void SessionWatch::cancel(std::string_view reason) {
  constexpr std::size_t kLongestReason = 2000;
  const Failure cause{Failure::Cause::cancelled, "",
                      "its creator cancelled the session: " + clean_text(reason, kLongestReason),
                      std::nullopt};
  mailbox_->post([worker = worker_, id = id_, cause] {
    if (const Ref<SessionShell> session = worker->sessions().find(id)) session->fail(cause);
  });
}

}  // namespace troupe::detail
