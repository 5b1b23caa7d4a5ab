#include "src/amqp/topology.hpp"

#include <fmt/core.h>

#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus::amqp {
namespace {

constexpr int kDeclareAttempts = 5;

bool mentions(const Failure& failure, std::string_view text) {
  return failure.text.find(text) != std::string::npos;
}

}  // namespace

Topology::Topology(const AmqpSettings& settings, const std::string& address, const Quota& quota,
                   Caller& caller)
    : settings_(settings),
      inbox_(settings.inbox(address)),
      anchor_(settings.anchor(address)),
      quota_(quota),
      caller_(caller) {}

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
  if (is_round_robin) return take_turns(std::string(request_.exchange), std::move(record));
  caller_.call(
      {bind_queue(settings_.exchange(request_.exchange), inbox_, std::string(request_.key))},
      std::move(record));
}

// The anchor keeps the exchange and its bindings even if the queue goes with its cluster member.
void Topology::take_turns(const std::string& name, Continuation then) {
  const std::string exchange = settings_.exchange(name);
  const std::string queue = settings_.turns(name);
  caller_.call({bind_exchange(exchange, anchor_, ""), declare_shared_queue(queue),
                bind_queue(exchange, queue, "")},
               [=, this](const Failure* failure) {
                 if (failure != nullptr || !uses_[name].consumer_tag.empty()) return then(failure);
                 uses_[name].consumer_tag = std::to_string(++last_tag_);
                 caller_.call({consume(queue, uses_[name].consumer_tag)}, then);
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
  for (const auto& [name, use] : uses_) {
    if (use.consumer_tag == tag) to_repair_.insert(name);
  }
}

void Topology::begin_repair() {
  const std::string name = to_repair_.extract(to_repair_.begin()).value();
  uses_.at(name).consumer_tag.clear();
  take_turns(name, [=, this](const Failure* failure) {
    if (failure == nullptr) return;
    if (!mentions(*failure, "no exchange")) throw Error(failure->text);
    forget(name);
  });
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
    if (mentions(failure, fmt::format("no exchange '{}' in", settings_.exchange(name)))) {
      return fmt::format("there is no exchange '{}'", name);
    }
  }
  for (const auto kind : {ExchangeKind::direct, ExchangeKind::fanout, ExchangeKind::round_robin}) {
    if (mentions(failure, fmt::format("but current is '{}'", type_of(kind)))) {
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
  to_repair_.erase(known->first);
  uses_.erase(known);
}

void Topology::forget_if_unused(std::string_view name) {
  const auto known = uses_.find(name);
  if (known == uses_.end()) return;
  const Use& use = known->second;
  if (!use.declared && use.keys.empty() && use.destinations.empty()) forget(name);
}

}  // namespace troupe::bus::amqp
