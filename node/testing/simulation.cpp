#include "testing/simulation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kKeptEntries = 10'000;
constexpr std::size_t kKeptPayloadBytes = std::size_t{32} << 20U;
constexpr std::size_t kWaitsShown = 12;

Value::List values_in(std::string_view payload) {
  try {
    return decode<Value::List>(payload);
  } catch (const DecodeError&) {
    // A monitor that only warns steps over such a message, and has reported it.
    return {};
  }
}

}  // namespace

class Simulation::Recorder final : public Observer {
 public:
  explicit Recorder(Simulation& simulation) : simulation_(simulation) {}

  void on_session_started(LocalSession& session) override { session.set_traced(true); }
  void on_step(RoleState& role, const Edge& edge, const Payload& payload) override {
    simulation_.on_step(role, edge, payload);
  }
  void on_session_ended(const LocalSession& /*session*/) override {}
  void on_violation(const Violation& violation) override {
    simulation_.violations.push_back(violation);
    if (simulation_.violations.size() > kKeptEntries) simulation_.violations.pop_front();
  }

 private:
  Simulation& simulation_;
};

Simulation::Simulation(std::optional<std::uint64_t> seed)
    : is_shuffled_(seed.has_value()),
      dice_(seed.value_or(0)),
      shared_bus_(std::make_shared<SimulatedBus>(clock_, dice_.next())),
      private_bus_(std::make_shared<SimulatedBus>(clock_, 0)) {
  checks_invariants = true;
}

Node& Simulation::add_node(NodeOptions options, bool is_embedded) {
  for (const Member& member : members_) {
    if (member.node->name() != options.name || member.node->core().has_stopped()) continue;
    throw Error(fmt::format("the test bed has a node called {} already", options.name));
  }
  options.clock = clock_.get();
  options.random = &dice_;
  options.threads = std::max<std::size_t>(options.threads, 1);
  options.bus.url = is_embedded ? "local://" : "local://simulated";
  options.connect = [bus = is_embedded ? private_bus_ : shared_bus_,
                     name = options.name](const BusOptions&) { return bus->connect(name); };
  auto core = std::make_unique<NodeCore>(std::move(options), shared_from_this());
  for (const auto& worker : core->workers()) {
    worker->context().go_step_by_step();
    worker->context().set_observer(std::make_unique<Recorder>(*this));
    if (is_shuffled_) worker->context().scheduler().shuffle_with(&dice_);
    workers_.push_back(worker.get());
  }
  members_.push_back({std::make_unique<Node>(std::move(core)), clock_->time});
  return *members_.back().node;
}

void Simulation::kill(Node& node) {
  if (Worker::current() != nullptr) throw Error("an actor cannot kill a node of its test bed");
  if (node.core().has_stopped()) return;
  (node.embedded() ? private_bus_ : shared_bus_)->disconnect(node.name(), Duration::max());
  for (const auto& worker : node.core().workers()) worker->tear_down();
  node.stop();
}

void Simulation::pause(Node& node, std::optional<std::size_t> thread, Duration duration) {
  const auto& workers = node.core().workers();
  if (thread >= workers.size()) {
    throw Error(fmt::format("node {} has no thread {}; they count from 0", node.name(), *thread));
  }
  const TimePoint until = later(clock_->time, duration);
  for (const auto& worker : workers) {
    if (thread && thread != worker->index()) continue;
    pauses_[worker.get()] = std::max(paused_until(*worker), until);
  }
  for (Member& member : members_) {
    if (thread || member.node.get() != &node) continue;
    member.paused_until = std::max(member.paused_until, until);
  }
}

TimePoint Simulation::paused_until(const Worker& worker) const {
  const auto found = pauses_.find(&worker);
  return found != pauses_.end() ? found->second : TimePoint();
}

Duration Simulation::blocking_time(std::string_view actor_type) const {
  const auto found = blocking_times.find(actor_type);
  return found != blocking_times.end() ? found->second : Duration::zero();
}

void Simulation::dissolve() {
  for (const Member& member : members_) kill(*member.node);
  workers_.clear();
  members_.clear();
}

void Simulation::on_step(RoleState& role, const Edge& edge, const Payload& payload) {
  if (edge.signature == kNone) return;
  const LocalSession& session = role.session();
  if (!is_read(edge, role.address().slot)) {
    RoleState* const receiver = session.roles().find(role.endpoint().last_peer());
    if (is_shuffled_ && receiver != nullptr) receivers_.emplace_back(receiver);
    return;
  }
  ++messages_read;
  while (!history.empty() &&
         (history.size() == kKeptEntries || history_bytes_ > kKeptPayloadBytes)) {
    history_bytes_ -= history_sizes_.front();
    history_sizes_.pop_front();
    history.pop_front();
  }
  std::string buffer;
  const std::string_view bytes = payload.encoded(buffer);
  history_bytes_ += history_sizes_.emplace_back(bytes.size());
  history.push_back({session.id(), session.name_of(edge.peer), role.name(),
                     session.label_text(edge.label), values_in(bytes), elapsed()});
}

// On one thread messages arrive in the order of sending, but only each sender's order is promised.
void Simulation::shuffle_senders() {
  for (const Ref<RoleState>& role : std::exchange(receivers_, {})) {
    const std::size_t senders = role->endpoint().channels().candidates().size();
    if (senders > 0) role->endpoint().move_last_candidate(dice_.below(senders));
  }
}

bool Simulation::has_work(Worker& worker) const {
  if (paused_until(worker) > clock_->time) return false;
  const bool has_traffic =
      worker.mailbox()->has_held() || worker.bus().poll_interval().count() == 0;
  return worker.context().scheduler().has_ready() || worker.mailbox()->has_posted() ||
         worker.context().timers().next_due().value_or(TimePoint::max()) <= clock_->time ||
         worker.peers().can_flush() || (has_traffic && !worker.plain_inbox().is_swamped());
}

bool Simulation::beat_hearts() {
  bool had_news = false;
  for (Member& member : members_) {
    Heart* const heart = member.node->core().heart();
    if (!heart || member.node->core().has_stopped() || member.paused_until > clock_->time) continue;
    if (heart->has_news()) {
      heart->listen();
      had_news = true;
    }
    if (member.next_beat > clock_->time) continue;
    heart->beat();
    member.next_beat = clock_->time + heart->interval();
  }
  return had_news;
}

bool Simulation::step() {
  std::erase_if(workers_, [](const Worker* worker) { return worker->has_stopped(); });
  shared_bus_->events.fire(clock_->time);
  private_bus_->events.fire(clock_->time);
  const bool hearts_had_news = beat_hearts();
  const std::size_t first = is_shuffled_ ? dice_.below(workers_.size() + 1) : turns_++;
  for (std::size_t offset = 0; offset < workers_.size(); ++offset) {
    Worker& worker = *workers_[(first + offset) % workers_.size()];
    if (!has_work(worker)) continue;
    if (worker.context().scheduler().has_ready()) busy_at_ = clock_->time;
    worker.turn();
    shuffle_senders();
    if (worker.has_stopped()) worker.tear_down();
    return true;
  }
  return hearts_had_news;
}

std::optional<TimePoint> Simulation::next_due() const {
  std::optional<TimePoint> first;
  const auto consider = [&](std::optional<TimePoint> due) {
    if (due && *due != TimePoint::max() && (!first || *due < *first)) first = due;
  };
  consider(shared_bus_->events.next_due());
  for (Worker* const worker : workers_) {
    const TimePoint resumes = paused_until(*worker);
    consider(resumes > clock_->time ? resumes : worker->context().timers().next_due());
  }
  for (const Member& member : members_) {
    const NodeCore& core = member.node->core();
    if (!core.heart() || core.has_stopped()) continue;
    consider(member.paused_until > clock_->time ? member.paused_until : member.next_beat);
  }
  return first;
}

// Hearts beat for ever, so it takes a calm that outlasts every timeout to show that they are all
// that is left.
bool Simulation::is_stuck() {
  Duration patience{};
  for (Worker* const worker : workers_) {
    const TimePoint resumes = paused_until(*worker);
    const bool has_timers =
        worker->context().timers().size() > (worker->liveness().is_watching() ? 1 : 0);
    if (resumes != TimePoint::max() && (has_timers || resumes > clock_->time)) {
      busy_at_ = clock_->time;
    }
    // A timeout of days is meant as never, and beating through it would take as good as for ever.
    const auto timeouts = worker->options().failure_timeout + worker->options().outage_grace;
    patience = std::max(patience, std::min<Duration>(2 * timeouts, std::chrono::days(1)));
  }
  return clock_->time > later(std::max(busy_at_, shared_bus_->whole_from()), patience);
}

std::string Simulation::describe_waits() const {
  std::vector<std::string> waits;
  for (Worker* const worker : workers_) {
    for (const Ref<SessionShell>& session : worker->sessions().all()) {
      for (const Ref<RoleState>& role : session->roles().all()) {
        const std::vector<const Edge*> allowed = role->monitor().allowed();
        if (allowed.empty() || waits.size() > kWaitsShown) continue;
        const protocols::Machine& machine = role->monitor().machine();
        const Edge& edge = *allowed.front();
        waits.push_back(
            waits.size() == kWaitsShown
                ? "..."
                : fmt::format("{}:{}: {} of {} {} {}{}", machine.file(edge), edge.line,
                              role->name(), session->protocol().name(),
                              is_read(edge, role->address().slot) ? "waits for" : "owes",
                              machine.describe(edge), allowed.size() > 1 ? " or another" : ""));
      }
    }
  }
  return waits.empty() ? "no role is running" : text::join(waits, "; ");
}

void Simulation::run_until(const std::function<bool()>& condition,
                           std::optional<Duration> timeout) {
  if (Worker::current() != nullptr) throw Error("an actor cannot run its own test bed");
  const TimePoint deadline = timeout ? later(clock_->time, *timeout) : TimePoint::max();
  busy_at_ = clock_->time;
  while (!condition()) {
    if (step()) continue;
    const std::optional<TimePoint> due = next_due();
    if (deadline == TimePoint::max() && (!due || is_stuck())) {
      if (timeout) return;
      throw Error("nothing more can happen: " + describe_waits());
    }
    clock_->time = std::min(due.value_or(deadline), deadline);
    if (!due || *due > deadline) return;
  }
}

}  // namespace troupe::detail
