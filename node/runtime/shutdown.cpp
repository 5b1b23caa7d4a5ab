#include "runtime/shutdown.hpp"

#include "runtime/node_core.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

using namespace std::chrono_literals;

void Shutdown::begin() {
  if (stage_ != Stage::running) return;
  worker_.reception().close();
  worker_.actors().tell_of_stop();
  enter(Stage::draining, worker_.options().drain_timeout);
  worker_.context().timers().at(worker_.context().now(), [this] { advance(); });
}

void Shutdown::enter(Stage stage, Duration patience) {
  stage_ = stage;
  deadline_ = worker_.context().after(patience);
}

// A session with no role here would go on without this node, but a handle wants its outcome.
bool Shutdown::has_work_left() const {
  const bool is_draining = stage_ == Stage::draining;
  if (is_draining &&
      (worker_.context().scheduler().has_ready() || worker_.blocking().is_in_use())) {
    return true;
  }
  return worker_.sessions().any([&](const SessionShell& session) {
    return session.needs_this_node() || (is_draining && session.has_handle());
  });
}

void Shutdown::advance() {
  ThreadContext& context = worker_.context();
  PeerTable& peers = worker_.peers();
  is_drained_ = stage_ > Stage::failing || !has_work_left();
  const bool is_late = context.now() >= deadline_;
  if (stage_ == Stage::draining && (is_late || worker_.node().all_drained())) {
    for (const auto& session : worker_.sessions().all()) session->fail_for_shutdown();
    enter(Stage::failing, 1s);
  } else if (stage_ == Stage::failing && (is_late || worker_.node().all_drained())) {
    peers.probe_all();
    enter(Stage::flushing, 1s);
  }
  if (stage_ == Stage::flushing && (peers.all_acknowledged() || context.now() >= deadline_)) {
    peers.say_goodbye();
    worker_.port().sync([this](const std::string& /*refusal*/) { skip_to_end(); });
    enter(Stage::leaving, 250ms);
  } else if (stage_ == Stage::leaving && is_late) {
    skip_to_end();
  }
  if (!has_stopped()) context.timers().at(context.after(1ms), [this] { advance(); });
}

}  // namespace troupe::detail
