#include <troupe/node.hpp>

#include "inspector/inspector.hpp"
#include "reports/counters.hpp"
#include "runtime/node_core.hpp"
#include "runtime/plain_sending.hpp"
#include "runtime/session_watch.hpp"
#include "runtime/worker.hpp"

namespace troupe {

Node::Node(NodeOptions options) : core_(std::make_unique<detail::NodeCore>(std::move(options))) {
  if (!core_->is_embedded() && core_->options().inspectable) {
    for (const auto& worker : core_->workers()) detail::attach_inspector(*worker);
  }
  core_->start_threads();
}

Node::Node(std::unique_ptr<detail::NodeCore> core) : core_(std::move(core)) {}

Node::~Node() {
  if (!core_->stop_for_good()) static_cast<void>(core_.release());
}

void Node::add(detail::ActorType type) { core_->add(std::move(type)); }

Session Node::create(const Protocol& protocol, Cast cast) {
  return detail::SessionWatch::create(core_->worker_for_new_session(),
                                      detail::Plan(protocol, std::move(cast)));
}

ActorRef Node::spawn(std::string_view type) {
  detail::Worker* worker = core_->workers()[0].get();
  bool is_one_per_node = false;
  core_->call(*worker, [&] { is_one_per_node = worker->types().named(type).is_one_per_node(); });
  if (!is_one_per_node) worker = &core_->next_worker();
  ActorRef actor;
  core_->call(*worker, [&] { actor = worker->actors().spawn(type); });
  return actor;
}

void Node::send_encoded(const ActorRef& to, std::string_view label, const std::string& payload) {
  detail::Worker& worker = *core_->workers()[0];
  core_->call(worker, [&] { detail::send_plain(worker, nullptr, to, label, payload); });
}

const std::string& Node::name() const { return core_->options().name; }

bool Node::embedded() const { return core_->is_embedded(); }

NodeCounters Node::counters() const {
  NodeCounters total;
  for (const auto& worker : core_->workers()) {
    const NodeCounters part = core_->counters_of(*worker);
    for (const inspect::CounterInfo& each : inspect::kCounters)
      total.*each.field += part.*each.field;
  }
  return total;
}

void Node::stop() { core_->stop(); }

void Node::stop_on_signal() { core_->stop_on_signal(); }

}  // namespace troupe
