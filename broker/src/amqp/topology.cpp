#include "src/amqp/topology.hpp"

#include <fmt/core.h>

#include <utility>

#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus::amqp {
namespace {

constexpr int kDeclareAttempts = 5;

}  // namespace

Topology::Topology(const AmqpSettings& settings, const Dialect& dialect, const std::string& address,
                   const Quota& quota, Caller& caller)
    : settings_(settings),
      dialect_(dialect),
      inbox_(settings.inbox(address)),
      anchor_(settings.anchor(address)),
      quota_(quota),
      caller_(caller) {
  // A cluster that had not settled may have deleted the inbox unannounced, and the anchor with it.
  chores_.emplace(now() + 2 * kClusterSettlingTime, [this] {
    caller_.call({check_exchange(anchor_)}, [](const Failure* /*failure*/) {});
  });
}

void Topology::begin(const Request& request) {
  request_ = request;
  switch (request.verb) {
    case Verb::declare:
      return declare(kDeclareAttempts);
    case Verb::bind:
      return probe(&Topology::bind);
    case Verb::bind_exchange:
      return probe(&Topology::bind_destination);
    case Verb::remove:
      return remove();
    case Verb::unbind:
      return unbind();
    default:
      caller_.call(
          {unbind_exchange(settings_.exchange(request.exchange),
                           settings_.exchange(request.destination), std::string(request.key))},
          on_success([this] {
            bindings_ -= use().destinations.erase(
                {std::string(request_.destination), std::string(request_.key)});
            forget_if_unused(request_.exchange);
          }));
  }
}

void Topology::declare(int attempts_left) {
  const auto known = uses_.find(request_.exchange);
  const bool is_new = known == uses_.end() || !known->second.declared;
  if (is_new && declared_ >= quota_.exchanges) {
    return refuse(fmt::format("a connection may declare at most {} exchanges", quota_.exchanges));
  }
  const std::string name = settings_.exchange(request_.exchange);
  caller_.call({declare_exchange(name, request_.kind), bind_exchange(name, anchor_, "")},
               [=, this](const Failure* failure) {
                 if (failure == nullptr) {
                   use().declared = request_.kind;
                   declared_ += is_new ? 1 : 0;
                 } else if (failure->code == AMQP_NOT_FOUND && attempts_left > 1) {
                   declare(attempts_left - 1);  // Its last other user left between the two methods.
                 } else {
                   refuse(explain(*failure));
                 }
               });
}

// AMQP cannot ask for an exchange's type, but declaring it with another type fails.
void Topology::probe(void (Topology::*next)(bool)) {
  if (const auto known = uses_.find(request_.exchange); known != uses_.end()) {
    const Use& use = known->second;
    if (use.declared) return (this->*next)(use.declared == ExchangeKind::round_robin);
    if (!use.consumer_tag.empty()) return (this->*next)(true);
  }
  const std::string name = settings_.exchange(request_.exchange);
  caller_.call({check_exchange(name), declare_exchange(name, ExchangeKind::round_robin)},
               [=, this](const Failure* failure) {
                 if (failure != nullptr && failure->code == AMQP_NOT_FOUND)
                   return refuse(explain(*failure));
                 (this->*next)(failure == nullptr);
               });
}

void Topology::bind(bool is_round_robin) {
  const bool is_new = !use().keys.contains(request_.key);
  forget_if_unused(request_.exchange);
  if (is_new && bindings_ >= quota_.bindings) {
    return refuse(fmt::format("a connection may have at most {} bindings", quota_.bindings));
  }
  Continuation record =
      on_success([this] { bindings_ += use().keys.emplace(request_.key).second ? 1 : 0; });
  if (is_round_robin)
    return take_turns(std::string(request_.exchange), kDeclareAttempts, std::move(record));
  caller_.call(
      {bind_queue(settings_.exchange(request_.exchange), inbox_, std::string(request_.key))},
      std::move(record));
}

// The anchor keeps the exchange and its bindings even if the queue goes with its cluster member.
void Topology::take_turns(const std::string& name, int attempts_left, Continuation then,
                          bool queue_exists) {
  const std::string exchange = settings_.exchange(name);
  const std::string queue = settings_.turns(name);
  const Method get_queue = queue_exists
                               ? check_queue(queue)
                               : declare_queue(queue, kBacklogBytes, dialect_.needs_durable_queues);
  caller_.call_on_queue(
      queue, {bind_exchange(exchange, anchor_, ""), get_queue, bind_queue(exchange, queue, "")},
      [=, this](const Failure* failure) {
        // The queue's last other consumer left between two of the methods.
        if (failure != nullptr && failure->mentions("no queue") && attempts_left > 1) {
          return take_turns(name, attempts_left - 1, then);
        }
        // A client or a member of another version made it, and it serves as well.
        if (failure != nullptr && failure->mentions("inequivalent arg 'durable'") &&
            attempts_left > 1) {
          return take_turns(name, attempts_left - 1, then, true);
        }
        if (failure != nullptr) return then(failure);
        Use& use = uses_[name];
        if (!std::exchange(use.cancelled, false) && !use.consumer_tag.empty()) return then(nullptr);
        use.consumer_tag = std::to_string(++last_tag_);
        caller_.call_on_queue(queue, {consume_turns(queue, use.consumer_tag)}, then);
      });
}

void Topology::bind_destination(bool is_round_robin) {
  if (is_round_robin) return refuse("only consumers bind to a round_robin exchange");
  const std::pair target(std::string(request_.destination), std::string(request_.key));
  const bool is_new = !use().destinations.contains(target);
  forget_if_unused(request_.exchange);
  if (is_new && bindings_ >= quota_.bindings) {
    return refuse(fmt::format("a connection may have at most {} bindings", quota_.bindings));
  }
  caller_.call(
      {bind_exchange(settings_.exchange(request_.exchange), settings_.exchange(target.first),
                     target.second)},
      on_success([=, this] { bindings_ += use().destinations.insert(target).second ? 1 : 0; }));
}

void Topology::unbind() {
  const std::string name = settings_.exchange(request_.exchange);
  const std::size_t erased = use().keys.erase(std::string(request_.key));
  bindings_ -= erased;
  if (erased > 0 && use().consumer_tag.empty()) {
    caller_.call({unbind_queue(name, inbox_, std::string(request_.key))}, on_success([] {}));
  } else if (erased > 0 && use().keys.empty()) {
    caller_.call({cancel(use().consumer_tag)}, on_success([=, this] {
                   caller_.call({unbind_exchange(name, anchor_, "")}, on_success([] {}));
                 }));
    forget(request_.exchange);
  }
  forget_if_unused(request_.exchange);
}

void Topology::remove() {
  caller_.call({delete_exchange(settings_.exchange(request_.exchange)),
                delete_queue(settings_.turns(request_.exchange))},
               [this](const Failure* failure) {
                 // Most exchanges have no queue, so their users need no right to one.
                 if (failure != nullptr && failure->method != AMQP_QUEUE_DELETE_METHOD) {
                   return refuse(explain(*failure));
                 }
                 forget(request_.exchange);
                 for (auto next = uses_.begin(); next != uses_.end();) {
                   auto& [source, use] = *next++;
                   const std::size_t erased = std::erase_if(
                       use.destinations,
                       [&](const auto& target) { return target.first == request_.exchange; });
                   bindings_ -= erased;
                   if (erased > 0) forget_if_unused(source);
                 }
               });
}

void Topology::on_cancelled(std::string_view tag) {
  for (auto& [name, use] : uses_) {
    if (use.consumer_tag != tag || std::exchange(use.cancelled, true)) continue;
    chores_.emplace(now(), [this, name = name] { check_cancelled(name); });
  }
}

void Topology::check_cancelled(const std::string& name) {
  if (!is_cancelled(name)) return;
  caller_.call({check_exchange(settings_.exchange(name))}, [=, this](const Failure* failure) {
    if (failure != nullptr) return forget(name);
    chores_.emplace(now() + kClusterSettlingTime, [=, this] { replace_cancelled(name); });
  });
}

void Topology::replace_cancelled(const std::string& name) {
  if (!is_cancelled(name)) return;
  take_turns(name, kDeclareAttempts, [=, this](const Failure* failure) {
    if (failure == nullptr) return;
    if (!failure->mentions("no exchange")) throw Error(failure->text);
    forget(name);
  });
}

bool Topology::is_cancelled(const std::string& name) const {
  const auto known = uses_.find(name);
  return known != uses_.end() && known->second.cancelled;
}

bool Topology::means_inbox_is_gone(const Failure& failure) const {
  return failure.mentions(fmt::format("no exchange '{}' in", anchor_)) ||
         failure.mentions(fmt::format("no queue '{}' in", inbox_));
}

void Topology::count_published(std::string_view exchange) {
  if (const auto known = uses_.find(exchange); known != uses_.end()) ++known->second.published;
}

void Topology::describe(BusReport& report) const {
  report.complete = false;
  for (const auto& [name, use] : uses_) {
    if (!use.declared) continue;
    report.exchanges.push_back(
        {name, *use.declared, use.keys.size() + use.destinations.size(), use.published});
  }
}

Topology::Continuation Topology::on_success(std::function<void()> action) {
  return [this, action = std::move(action)](const Failure* failure) {
    failure == nullptr ? action() : refuse(explain(*failure));
  };
}

void Topology::refuse(std::string_view cause) { caller_.refuse(request_, cannot(request_, cause)); }

// In the words that the other buses use, where there are such.
std::string Topology::explain(const Failure& failure) const {
  for (const std::string_view name : {request_.exchange, request_.destination}) {
    if (failure.mentions(fmt::format("no exchange '{}' in", settings_.exchange(name)))) {
      return fmt::format("there is no exchange '{}'", name);
    }
  }
  for (const auto kind : {ExchangeKind::direct, ExchangeKind::fanout, ExchangeKind::round_robin}) {
    if (failure.mentions(fmt::format("but current is '{}'", type_of(kind)))) {
      return fmt::format("it exists as a {} exchange, not a {} one", name_of(kind),
                         name_of(request_.kind));
    }
  }
  return "RabbitMQ says " + failure.text;
}

void Topology::forget(std::string_view name) {
  const auto known = uses_.find(name);
  if (known == uses_.end()) return;
  declared_ -= known->second.declared ? 1 : 0;
  bindings_ -= known->second.keys.size() + known->second.destinations.size();
  uses_.erase(known);
}

void Topology::forget_if_unused(std::string_view name) {
  const auto known = uses_.find(name);
  if (known == uses_.end()) return;
  const Use& use = known->second;
  if (!use.declared && use.keys.empty() && use.destinations.empty()) forget(name);
}

}  // namespace troupe::bus::amqp
