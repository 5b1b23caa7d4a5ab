#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/node.hpp>

#include "session/node_core.hpp"
#include "session/role_state.hpp"
#include "session/session_watch.hpp"
#include "session/worker.hpp"

namespace troupe {

Node::Node(NodeOptions options) : core_(std::make_unique<detail::NodeCore>(std::move(options))) {}

Node::Node(std::unique_ptr<detail::NodeCore> core) : core_(std::move(core)) {}

Node::~Node() = default;

void Node::add(detail::ActorType type) { core_->add(std::move(type)); }

Session Node::create(const Protocol& protocol, Cast cast) {
  detail::Worker* const current = detail::Worker::current();
  const bool is_own = current != nullptr && &current->node == core_.get();
  return detail::SessionWatch::create(is_own ? *current : core_->next_worker(),
                                      detail::Plan(protocol, std::move(cast)));
}

ActorRef Node::spawn(std::string_view type) {
  detail::Worker* worker = core_->workers[0].get();
  bool is_singleton = false;
  core_->call(*worker, [&] {
    is_singleton = worker->hosting.type_named(type).instances == Instances::one_per_node;
  });
  if (!is_singleton) worker = &core_->next_worker();
  ActorRef actor;
  core_->call(*worker, [&] { actor = worker->hosting.spawn(type); });
  return actor;
}

void Node::send_encoded(const ActorRef& to, std::string_view label, const std::string& payload) {
  detail::Worker& worker = *core_->workers[0];
  core_->call(worker, [&] { worker.hosting.send_plain(nullptr, to, label, payload); });
}

const std::string& Node::name() const { return core_->options.name; }

bool Node::embedded() const { return core_->is_embedded; }

NodeCounters Node::counters() const {
  static constexpr std::array kFields = {&NodeCounters::messages_sent,
                                         &NodeCounters::messages_read,
                                         &NodeCounters::roles_started,
                                         &NodeCounters::sessions_completed,
                                         &NodeCounters::sessions_failed,
                                         &NodeCounters::violations,
                                         &NodeCounters::dropped_at_close,
                                         &NodeCounters::undeliverable,
                                         &NodeCounters::bad_frames,
                                         &NodeCounters::frames_resent,
                                         &NodeCounters::sessions,
                                         &NodeCounters::actors,
                                         &NodeCounters::fibers};
  static_assert(kFields.size() * sizeof(std::uint64_t) == sizeof(NodeCounters));
  NodeCounters total;
  for (const auto& worker : core_->workers) {
    NodeCounters part;
    if (core_->has_stopped()) {
      part = worker->read_counters();
    } else {
      core_->call(*worker, [&] { part = worker->read_counters(); });
    }
    for (const auto field : kFields) total.*field += part.*field;
  }
  return total;
}

void Node::stop() { core_->stop(); }

void Node::stop_on_signal() { core_->stop_on_signal(); }

void add_node_flags(CommandLine& command_line, NodeOptions& options) {
  add_bus_flags(command_line, options.bus);
  command_line.option("--name", options.name, "What reports call this node (default: host-pid)")
      .setting();
  command_line.option("--threads", options.threads, "Scheduler threads; 0 is one for each core")
      .between(0, 1024)
      .setting();
  const auto set_monitor = [&options](const std::string& mode) {
    options.monitor = mode == "off"    ? MonitorMode::off
                      : mode == "warn" ? MonitorMode::warn
                                       : MonitorMode::enforce;
  };
  command_line
      .option("--monitor", set_monitor, "What monitors do with a wrong message (default: enforce)")
      .one_of({"enforce", "warn", "off"})
      .setting();
  command_line
      .option("--failure-timeout", options.failure_timeout,
              "The silence after which a node is dead")
      .setting();
  command_line
      .option("--outage-grace", options.outage_grace,
              "How long sessions outlast a bus that is away")
      .setting();
  command_line
      .option("--drain-timeout", options.drain_timeout, "How long a shutdown lets sessions finish")
      .setting();
  command_line.option("--stack-kib", options.stack_kib, "The stack of each fiber")
      .between(32, 1 << 20)
      .setting();
  command_line.option("--max-fibers", options.max_fibers, "Roles that may be suspended at once")
      .setting();
  command_line
      .option("--max-sessions-per-peer", options.max_sessions_per_peer,
              "Sessions that one other connection may open on a thread")
      .setting();
  command_line
      .option("--max-held-mib-per-peer", options.max_held_mib_per_peer,
              "Unread messages that a thread holds from one other connection")
      .between(1, 1 << 24)
      .setting();
  const auto set_inspectable = [&options](const std::string& mode) {
    options.inspectable = mode == "on";
  };
  command_line
      .option("--inspection", set_inspectable,
              "Whether to answer troupe sessions, trace and dashboard (default: on)")
      .one_of({"on", "off"})
      .setting();
  add_log_flags(command_line);
}

}  // namespace troupe
