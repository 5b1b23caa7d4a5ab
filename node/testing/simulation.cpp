#include "testing/simulation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "session/worker.hpp"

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

/// Passes everything on to the observer that the node had, if any.
class Simulation::Recorder final : public Observer {
 public:
  Recorder(Simulation& simulation, std::unique_ptr<Observer> next)
      : simulation_(simulation), next_(std::move(next)) {}

  void on_session_started(SessionState& session) override {
    if (next_) next_->on_session_started(session);
    session.is_traced = true;
  }
  void on_step(const RoleState& role, const Edge& edge, std::string_view payload) override {
    if (next_) next_->on_step(role, edge, payload);
    simulation_.on_step(role, edge, payload);
  }
  void on_session_ended(const SessionState& session) override {
    if (next_) next_->on_session_ended(session);
  }
  void on_violation(const Violation& violation) override {
    if (next_) next_->on_violation(violation);
    simulation_.violations.push_back(violation);
    if (simulation_.violations.size() > kKeptEntries) simulation_.violations.pop_front();
  }

 private:
  Simulation& simulation_;
  std::unique_ptr<Observer> next_;
};

Simulation::Simulation(std::optional<std::uint64_t> seed)
    : is_shuffled_(seed.has_value()),
      dice_(seed.value_or(0)),
      shared_bus_(std::make_shared<SimulatedBus>(clock_, dice_.next())),
      private_bus_(std::make_shared<SimulatedBus>(clock_, 0)) {}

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
  for (const auto& worker : core->workers) {
    worker->tasks_per_turn = worker->messages_per_task = 1;
    worker->observer = std::make_unique<Recorder>(*this, std::move(worker->observer));
    if (is_shuffled_) worker->scheduler.shuffle_with(&dice_);
    workers_.push_back(worker.get());
  }
  members_.push_back({std::make_unique<Node>(std::move(core)), clock_->time});
  return *members_.back().node;
}

void Simulation::kill(Node& node) {
  if (Worker::current() != nullptr) throw Error("an actor cannot kill a node of its test bed");
  if (node.core().has_stopped()) return;
  (node.embedded() ? private_bus_ : shared_bus_)->disconnect(node.name(), std::nullopt);
  for (const auto& worker : node.core().workers) worker->tear_down();
  node.stop();
}

void Simulation::dissolve() {
  for (const Member& member : members_) kill(*member.node);
  workers_.clear();
  members_.clear();
}

void Simulation::on_step(const RoleState& role, const Edge& edge, std::string_view payload) {
  if (edge.signature == kNone) return;
  const SessionState& session = *role.session;
  if (!is_read(edge, role.address.slot)) {
    RoleState* const receiver = session.role_at(role.address_of(edge.peer));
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
  history_bytes_ += history_sizes_.emplace_back(payload.size());
  history.push_back({session.id, session.slot_name(edge.peer), role.name(),
                     session.instance->outline().labels[edge.label], values_in(payload),
                     elapsed()});
}

// On one thread messages arrive in the order of sending, but only each sender's order is promised.
void Simulation::shuffle_senders() {
  for (const Ref<RoleState>& role : std::exchange(receivers_, {})) {
    auto& senders = role->channels.candidates;
    if (senders.empty()) continue;
    const auto place = static_cast<std::ptrdiff_t>(dice_.below(senders.size()));
    senders.splice(std::next(senders.begin(), place), senders, std::prev(senders.end()));
  }
}

bool Simulation::has_work(Worker& worker) const {
  return worker.scheduler.has_ready() || worker.mailbox->has_posted() ||
         worker.timers.next_due().value_or(TimePoint::max()) <= clock_->time ||
         worker.transport.can_flush() || worker.transport.bus().poll_interval().count() == 0;
}

void Simulation::beat_hearts() {
  for (Member& member : members_) {
    NodeCore& core = member.node->core();
    if (!core.heart || core.has_stopped() || member.next_beat > clock_->time) continue;
    core.heart->beat();
    member.next_beat = clock_->time + heartbeat_interval(core.options);
  }
}

bool Simulation::step() {
  std::erase_if(workers_, [](const Worker* worker) { return worker->has_stopped(); });
  beat_hearts();
  shared_bus_->events.fire(clock_->time);
  private_bus_->events.fire(clock_->time);
  const std::size_t first = is_shuffled_ ? dice_.below(workers_.size() + 1) : turns_++;
  for (std::size_t offset = 0; offset < workers_.size(); ++offset) {
    Worker& worker = *workers_[(first + offset) % workers_.size()];
    if (!has_work(worker)) continue;
    if (worker.scheduler.has_ready()) busy_at_ = clock_->time;
    worker.turn();
    shuffle_senders();
    if (worker.has_stopped()) worker.tear_down();
    return true;
  }
  return false;
}

std::optional<TimePoint> Simulation::next_due() const {
  std::optional<TimePoint> first;
  const auto consider = [&](std::optional<TimePoint> due) {
    if (due && *due != TimePoint::max() && (!first || *due < *first)) first = due;
  };
  consider(shared_bus_->events.next_due());
  for (const Worker* const worker : workers_) consider(worker->timers.next_due());
  for (const Member& member : members_) {
    const NodeCore& core = member.node->core();
    if (core.heart && !core.has_stopped()) consider(member.next_beat);
  }
  return first;
}

// Hearts beat for ever, so it takes a calm that outlasts every timeout to show that they are all
// that is left.
bool Simulation::is_stuck() {
  Duration patience{};
  for (const Worker* const worker : workers_) {
    if (worker->timers.size() > (worker->transport.is_watching() ? 1 : 0)) busy_at_ = clock_->time;
    patience = std::max<Duration>(
        patience, 2 * (worker->options.failure_timeout + worker->options.outage_grace));
  }
  return clock_->time > std::max(busy_at_, shared_bus_->whole_from()) + patience;
}

std::string Simulation::describe_waits() const {
  std::vector<std::string> waits;
  for (const Worker* const worker : workers_) {
    for (const Ref<SessionState>& session : worker->sessions()) {
      for (const Ref<RoleState>& role : session->local_roles()) {
        const std::vector<const Edge*> allowed = role->monitor.allowed();
        if (allowed.empty() || waits.size() > kWaitsShown) continue;
        const protocols::Machine& machine = role->monitor.machine();
        const Edge& edge = *allowed.front();
        waits.push_back(waits.size() == kWaitsShown
                            ? "..."
                            : fmt::format("{}:{}: {} of {} {} {}{}", machine.file(edge), edge.line,
                                          role->name(), session->protocol.name(),
                                          is_read(edge, role->address.slot) ? "waits for" : "owes",
                                          machine.describe(edge),
                                          allowed.size() > 1 ? " or another" : ""));
      }
    }
  }
  return waits.empty() ? "no role is running" : text::join(waits, "; ");
}

void Simulation::run_until(const std::function<bool()>& condition,
                           std::optional<Duration> timeout) {
  if (Worker::current() != nullptr) throw Error("an actor cannot run its own test bed");
  const TimePoint deadline =
      timeout ? clock_->time + std::clamp(*timeout, Duration(), TimePoint::max() - clock_->time)
              : TimePoint::max();
  busy_at_ = clock_->time;
  while (!condition()) {
    if (step()) continue;
    const std::optional<TimePoint> due = next_due();
    if (!timeout && (!due || is_stuck())) {
      throw Error("nothing more can happen: " + describe_waits());
    }
    clock_->time = std::min(due.value_or(deadline), deadline);
    if (!due || *due > deadline) return;
  }
}

}  // namespace troupe::detail
