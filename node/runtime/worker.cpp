#include "runtime/worker.hpp"

#include <poll.h>

#include <array>

#include "runtime/node_core.hpp"

namespace troupe::detail {
namespace {

[[gnu::tls_model("initial-exec")]] thread_local Worker* current_worker = nullptr;

}  // namespace

/// Makes a worker and its context the current ones.
class Worker::Scope {
 public:
  explicit Scope(Worker& worker)
      : outer_(std::exchange(current_worker, &worker)), context_(&worker.context_) {}
  ~Scope() { current_worker = outer_; }

 private:
  Worker* outer_;
  ThreadContext::Scope context_;
};

Worker::Worker(NodeCore& node, std::size_t index, std::unique_ptr<Bus> bus)
    : node_(node),
      index_(index),
      bus_(std::move(bus)),
      context_(node.options(), node.fibers()),
      peers_(net_context(), [this] { liveness_.start(); }),
      liveness_(net_context(), peers_),
      port_(net_context(), peers_, liveness_),
      types_(options().name, index == 0),
      actors_(context_, types_, bus_->address()),
      blocking_(context_, continuations_, node.blocking_pool(), node.driver().get()) {}

Worker::~Worker() = default;

Worker* Worker::current() { return current_worker; }

NetContext Worker::net_context() {
  return {options(),           index_,     *bus_, node_.heart(), context_.timers(),
          context_.counters(), dispatcher_};
}

void Worker::meet(const std::vector<std::unique_ptr<Worker>>& workers) {
  for (const std::unique_ptr<Worker>& other : workers) {
    const auto receive = [to = other.get(), from = index_](std::string_view records) {
      to->port_.receive_records(to->peers_.thread(from), records);
    };
    peers_.add_thread(Address(other->bus_->address()), *other->mailbox_, receive);
  }
}

// The bus is polled last, because only then is it safe to sleep on its descriptor.
bool Worker::turn() {
  const Scope scope(*this);
  Scheduler& scheduler = context_.scheduler();
  context_.begin_turn();
  mailbox_->run_posted(plain_inbox_.is_swamped());
  context_.timers().fire(context_.turn_began());
  scheduler.run_slice(context_.tasks_per_turn());
  peers_.flush();
  context_.end_turn();
  if (plain_inbox_.is_swamped()) {
    liveness_.on_not_listening();
    return scheduler.has_ready() || mailbox_->has_posted();
  }
  return port_.poll() || scheduler.has_ready() || peers_.can_flush() || mailbox_->has_posted() ||
         mailbox_->has_held();
}

void Worker::sleep() {
  using namespace std::chrono_literals;
  // On a bus, spinning would hold up the socket and take a core from its I/O thread.
  if (node_.is_embedded() && options().threads > 1) mailbox_->linger();
  if (!mailbox_->prepare_to_sleep()) return;
  const bool reads_bus = !plain_inbox_.is_swamped();
  Duration timeout =
      reads_bus ? std::min<std::chrono::milliseconds>(bus_->poll_interval(), 1h) : 1h;
  if (const auto due = context_.timers().next_due()) {
    timeout = std::clamp(*due - context_.now(), Duration::zero(), std::max(timeout, Duration()));
  }
  timeout = std::max(timeout, Duration::zero());
  const timespec limit{timeout / 1s, (timeout % 1s).count()};
  std::array<pollfd, 2> ready = {
      {{reads_bus ? bus_->descriptor() : -1, POLLIN, 0}, {mailbox_->descriptor(), POLLIN, 0}}};
  ppoll(ready.data(), ready.size(), &limit, nullptr);
  mailbox_->woke(ready[1].revents != 0);
  if (ready[0].revents == 0) return;
  const Scope scope(*this);
  port_.poll();
}

void Worker::run() {
  while (!has_stopped()) {
    if (!turn() && !has_stopped()) sleep();
  }
  tear_down();
}

void Worker::tear_down() {
  const Scope scope(*this);
  Scheduler& scheduler = context_.scheduler();
  shutdown_.skip_to_end();
  mailbox_->close();
  // An actor's last hooks may make more of either.
  do {
    for (const auto& session : sessions_.all()) session->end_unheard();
    blocking_.stop_all();
    scheduler.close();
    for (const auto& session : sessions_.all()) session->leave();
    actors_.quit_all();
    waiting_room_.on_room();
    scheduler.close();
    context_.timers().clear();
    continuations_.clear();
  } while (sessions_.size() > 0 || scheduler.has_ready());
  scheduler.release_fibers();
  port_.drop_callbacks();
}

NodeCounters Worker::read_counters() {
  NodeCounters now = context_.counters();
  now.sessions = sessions_.size();
  now.actors = actors_.size();
  now.fibers = context_.scheduler().fiber_count();
  return now;
}

}  // namespace troupe::detail
