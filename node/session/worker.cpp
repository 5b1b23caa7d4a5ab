#include "session/worker.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <array>
#include <troupe/detail/log.hpp>

#include "session/node_core.hpp"
#include "session/role_state.hpp"

namespace troupe::detail {
namespace {

using namespace std::chrono_literals;

[[gnu::tls_model("initial-exec")]] thread_local Worker* current_worker = nullptr;

class CurrentWorker {
 public:
  explicit CurrentWorker(Worker* worker) : outer_(std::exchange(current_worker, worker)) {}
  ~CurrentWorker() { current_worker = outer_; }

 private:
  Worker* outer_;
};

}  // namespace

Worker::Worker(NodeCore& node, std::size_t index, std::unique_ptr<Bus> bus)
    : node(node),
      options(node.options),
      index(index),
      scheduler(node.fibers),
      transport(std::move(bus), options, timers, counters, *this),
      turn_began_(options.clock->now()) {}

Worker::~Worker() = default;

Worker* Worker::current() { return current_worker; }

TimePoint Worker::after(Duration delay) const {
  const TimePoint now = options.clock->now();
  return delay < TimePoint::max() - now ? now + delay : TimePoint::max();
}

// The bus is polled last, because only then is it safe to sleep on its descriptor.
bool Worker::turn() {
  const CurrentWorker scope(this);
  turn_began_ = options.clock->now();
  if (!hosting.is_swamped()) mailbox->run_posted();
  timers.fire(turn_began_);
  scheduler.run(tasks_per_turn);
  transport.flush();
  const bool bus_has_more = hosting.is_swamped() || transport.poll();
  return bus_has_more || scheduler.has_ready() || transport.can_flush() || mailbox->has_posted();
}

void Worker::sleep() {
  // On a bus, spinning would hold up the socket and take a core from its I/O thread.
  if (node.is_embedded && node.workers.size() > 1) mailbox->linger();
  if (!mailbox->prepare_to_sleep()) return;
  Duration timeout = std::min<std::chrono::milliseconds>(transport.bus().poll_interval(), 1h);
  if (const auto due = timers.next_due()) timeout = std::min(timeout, *due - options.clock->now());
  timeout = std::max(timeout, Duration::zero());
  const timespec limit{timeout / 1s, (timeout % 1s).count()};
  std::array<pollfd, 2> ready = {
      {{transport.bus().descriptor(), POLLIN, 0}, {mailbox->descriptor(), POLLIN, 0}}};
  ppoll(ready.data(), ready.size(), &limit, nullptr);
  mailbox->woke(ready[1].revents != 0);
  if (ready[0].revents == 0) return;
  const CurrentWorker scope(this);
  transport.poll();
}

void Worker::run() {
  try {
    while (!has_stopped()) {
      if (!turn() && !has_stopped()) sleep();
    }
  } catch (const std::exception& error) {
    log::error(fmt::format("node {} cannot go on: {}", options.name, error.what()));
    drained = true;
    node.begin_stop();
  }
  tear_down();
}

void Worker::begin_stop() {
  if (stage_ != Stage::running) return;
  hosting.withdraw();
  enter_stage(Stage::draining, options.drain_timeout);
  scheduler.post([this] { advance_stop(); });
}

void Worker::enter_stage(Stage stage, Duration patience) {
  stage_ = stage;
  stage_deadline_ = after(patience);
}

void Worker::advance_stop() {
  // A session with no role here would go on without this node, but a handle wants its outcome.
  const auto needs_node = [&](const auto& entry) {
    return entry.second->needs_this_node() ||
           (stage_ == Stage::draining && !entry.second->watch.expired());
  };
  drained =
      stage_ > Stage::failing ||
      (!scheduler.has_ready() && std::none_of(sessions_.begin(), sessions_.end(), needs_node));
  const bool late = options.clock->now() >= stage_deadline_;
  if (stage_ == Stage::draining && (late || node.all_drained())) {
    for (const auto& session : sessions()) session->fail_for_shutdown();
    enter_stage(Stage::failing, 1s);
  } else if (stage_ == Stage::failing && (late || node.all_drained())) {
    transport.probe_all();
    enter_stage(Stage::flushing, 1s);
  }
  if (stage_ == Stage::flushing && transport.all_acknowledged()) stage_deadline_ = {};
  if (stage_ == Stage::flushing && options.clock->now() >= stage_deadline_) {
    transport.say_goodbye();
    transport.sync([this](const std::string&) { stage_ = Stage::stopped; });
    enter_stage(Stage::leaving, 250ms);
  } else if (stage_ == Stage::leaving && late) {
    stage_ = Stage::stopped;
  }
  if (stage_ != Stage::stopped) timers.at(after(1ms), [this] { advance_stop(); });
}

void Worker::tear_down() {
  const CurrentWorker scope(this);
  stage_ = Stage::stopped;
  mailbox->close();
  // An actor's last hooks may make more of either.
  do {
    for (const auto& session : sessions()) session->end_unheard();
    scheduler.close();
    hosting.quit_all();
    scheduler.close();
    timers.clear();
    roles_wanting_room_.clear();
    while (!continuations_.empty()) continuations_.extract(continuations_.begin());
  } while (!sessions_.empty() || scheduler.has_ready());
  scheduler.release_fibers();
  transport.abandon_syncs();
  subscriptions_.clear();
}

void Worker::add_session(SessionState& session) { sessions_.emplace(session.id, &session); }

void Worker::remove_session(SessionState& session) {
  last_found_ = nullptr;
  sessions_.extract(SessionId(session.id));
}

std::vector<Ref<SessionState>> Worker::sessions() const {
  std::vector<Ref<SessionState>> all;
  all.reserve(sessions_.size());
  for (const auto& [id, session] : sessions_) all.push_back(session);
  return all;
}

NodeCounters Worker::read_counters() const {
  NodeCounters now = counters;
  now.sessions = sessions_.size();
  now.actors = hosting.actor_count();
  now.fibers = scheduler.fiber_count();
  return now;
}

void Worker::wait_for_room() {
  transport.want_tick();
  scheduler.wait(room_);
}

void Worker::wake_on_room(RoleState& role) {
  transport.want_tick();
  if (!std::exchange(role.wants_room, true)) roles_wanting_room_.emplace_back(&role);
}

void Worker::on_room() {
  scheduler.wake(room_);
  for (const Ref<RoleState>& role : std::exchange(roles_wanting_room_, {})) {
    role->wants_room = false;
    role->stir();
  }
}

// The action stays here, because what it holds may not be copied or dropped on another thread.
std::function<void()> Worker::continuation(std::function<void()> action) {
  const std::uint64_t number = ++last_continuation_;
  continuations_.emplace(number, std::move(action));
  return [this, number, mailbox = mailbox] {
    const auto resume = [this, number] {
      if (auto entry = continuations_.extract(number)) scheduler.post(std::move(entry.mapped()));
    };
    if (current() == this) return resume();
    mailbox->post(resume);
  };
}

void Worker::subscribe(const std::string& exchange, std::function<void(const Delivery&)> handler) {
  subscriptions_[exchange] = std::move(handler);
}

bool Worker::on_published(const Delivery& delivery) {
  const auto found = subscriptions_.find(delivery.exchange);
  if (found == subscriptions_.end()) return false;
  found->second(delivery);
  return true;
}

}  // namespace troupe::detail
