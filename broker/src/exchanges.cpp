#include "src/exchanges.hpp"

#include <fmt/core.h>

#include <utility>

#include "src/names.hpp"
#include "src/traffic.hpp"
#include "src/wire.hpp"

namespace troupe::bus {
namespace {

template <class Key>
void count_down(std::map<Key, std::size_t>& counts, Key key) {
  if (--counts.at(key) == 0) counts.erase(key);
}

}  // namespace

bool Exchanges::Binding::operator<(const Binding& other) const {
  if (key != other.key) return key < other.key;
  if (destination != other.destination) return std::less()(destination, other.destination);
  return std::less()(owner, other.owner);
}

void Exchanges::Outcome::add(Offer offer) {
  taken |= offer == Offer::taken;
  full |= offer == Offer::full;
}

void Exchanges::attach(const std::string& address, Sink& sink) {
  auto& [stored_address, client] = *clients_.try_emplace(address).first;
  client.sink = &sink;
  client.address = stored_address;
}

void Exchanges::detach(const std::string& address) {
  Client& client = clients_.at(address);
  std::vector<std::string> touched;
  while (!client.uses.empty()) {
    Exchange& exchange = *client.uses.begin()->first;
    touched.emplace_back(exchange.name);
    undeclare(exchange, client);
    erase_bindings(exchange, [&](const Binding& binding) { return binding.owner == &client; });
  }
  clients_.erase(address);
  collect(std::move(touched));
}

void Exchanges::apply(const std::string& address, const Request& request) {
  Client& client = clients_.at(address);
  std::string refusal;
  switch (request.verb) {
    case Verb::publish:
    case Verb::send:
      return forward(client, request);
    case Verb::declare:
      refusal = declare(client, request);
      break;
    case Verb::bind:
    case Verb::bind_exchange:
      refusal = bind(client, request);
      break;
    case Verb::unbind:
    case Verb::unbind_exchange:
      return unbind(client, request);
    case Verb::remove:
      if (Exchange* exchange = find(request.exchange)) collect(remove(*exchange));
      break;
    default:
      client.sink->accept({.kind = EventKind::synced, .id = request.id});
  }
  if (refusal.empty()) return;
  client.sink->accept(rejection(request, address, ReturnReason::refused, cannot(request, refusal)));
}

void Exchanges::describe(BusReport& report) const {
  for (const auto& [name, exchange] : exchanges_) {
    if (report.exchanges.size() == kReportedExchanges) {
      report.complete = false;
      break;
    }
    report.exchanges.push_back({name, exchange.kind, exchange.bindings.size(), exchange.published});
  }
}

std::string Exchanges::declare(Client& client, const Request& request) {
  Exchange* exchange = find(request.exchange);
  if (exchange != nullptr) {
    if (exchange->kind != request.kind) {
      return fmt::format("it exists as a {} exchange, not a {} one", name_of(exchange->kind),
                         name_of(request.kind));
    }
    if (exchange->declarers.contains(&client) || exchange->turns.has(*client.sink)) return {};
  }
  if (client.declared >= quota_.exchanges) {
    return fmt::format("a connection may declare at most {} exchanges", quota_.exchanges);
  }
  if (exchange == nullptr) {
    auto& [name, made] = *exchanges_.try_emplace(std::string(request.exchange)).first;
    made.name = name;
    made.kind = request.kind;
    exchange = &made;
  }
  exchange->declarers.insert(&client);
  ++client.uses[exchange];
  ++client.declared;
  return {};
}

std::string Exchanges::bind(Client& client, const Request& request) {
  Exchange* source = find(request.exchange);
  if (source == nullptr) return fmt::format("there is no exchange '{}'", request.exchange);
  Binding binding{std::string(request.key), nullptr, &client};
  if (request.verb == Verb::bind_exchange) {
    if (source->kind == ExchangeKind::round_robin)
      return "only consumers bind to a round_robin exchange";
    binding.destination = find(request.destination);
    if (binding.destination == nullptr) {
      return fmt::format("there is no exchange '{}'", request.destination);
    }
  }
  if (source->bindings.contains(binding)) return {};
  if (client.bindings >= quota_.bindings) {
    return fmt::format("a connection may have at most {} bindings", quota_.bindings);
  }
  if (binding.destination != nullptr) ++binding.destination->sources[source];
  source->bindings.insert(std::move(binding));
  ++client.uses[source];
  ++client.bindings;
  if (source->kind == ExchangeKind::round_robin && !source->turns.has(*client.sink)) {
    source->turns.add(*client.sink);
    undeclare(*source, client);  // From here on it keeps the exchange only as its consumer.
  }
  return {};
}

void Exchanges::unbind(Client& client, const Request& request) {
  Exchange* source = find(request.exchange);
  Exchange* destination = find(request.destination);
  if (source == nullptr || (request.verb == Verb::unbind_exchange && destination == nullptr))
    return;
  auto [binding, last] = source->bindings.equal_range(request.key);
  while (binding != last) {
    // As in AMQP, a binding between exchanges is one binding, whoever made it.
    const bool meant = binding->destination == destination &&
                       (destination != nullptr || binding->owner == &client);
    binding = meant ? erase_binding(*source, binding) : std::next(binding);
  }
  collect({std::string(request.exchange)});
}

void Exchanges::forward(Client& client, const Request& request) {
  const Event event{.kind = EventKind::message,
                    .message = {request.exchange, request.key, client.address, request.body}};
  Outcome outcome;
  std::string_view cause;
  if (request.verb == Verb::send) {
    cause = "no connection has that address";
    const auto receiver = clients_.find(request.key);
    if (receiver != clients_.end()) outcome.add(receiver->second.sink->accept(event));
  } else if (Exchange* exchange = find(request.exchange)) {
    cause = "no binding leads to a consumer";
    outcome = route(*exchange, event);
  } else {
    cause = "there is no such exchange";
  }
  if (outcome.taken && !outcome.full) return;
  if (outcome.full) cause = "a consumer's backlog is full";
  client.sink->accept(rejection(request, client.address,
                                outcome.full ? ReturnReason::full : ReturnReason::unroutable,
                                cannot(request, cause)));
}

Exchanges::Outcome Exchanges::route(Exchange& first, const Event& event) {
  const auto first_visit = [number = ++message_number_](auto& place) {
    return std::exchange(place.last_message, number) != number;
  };
  Outcome outcome;
  first_visit(first);
  to_visit_.assign(1, &first);
  while (!to_visit_.empty()) {
    Exchange& exchange = *to_visit_.back();
    to_visit_.pop_back();
    ++exchange.published;
    if (exchange.kind == ExchangeKind::round_robin) {
      outcome.add(exchange.turns.give(event, now()));
      continue;
    }
    auto [binding, last] = exchange.kind == ExchangeKind::direct
                               ? exchange.bindings.equal_range(event.message.key)
                               : std::pair(exchange.bindings.begin(), exchange.bindings.end());
    for (; binding != last; ++binding) {
      if (binding->destination != nullptr) {
        if (first_visit(*binding->destination)) to_visit_.push_back(binding->destination);
      } else if (first_visit(*binding->owner)) {
        outcome.add(binding->owner->sink->accept(event));
      }
    }
  }
  return outcome;
}

Exchanges::Exchange* Exchanges::find(std::string_view name) {
  const auto found = exchanges_.find(name);
  return found == exchanges_.end() ? nullptr : &found->second;
}

void Exchanges::undeclare(Exchange& exchange, Client& client) {
  if (exchange.declarers.erase(&client) == 0) return;
  count_down(client.uses, &exchange);
  --client.declared;
}

Exchanges::Bindings::iterator Exchanges::erase_binding(Exchange& exchange,
                                                       Bindings::iterator binding) {
  Client& owner = *binding->owner;
  if (binding->destination != nullptr) count_down(binding->destination->sources, &exchange);
  count_down(owner.uses, &exchange);
  --owner.bindings;
  if (!owner.uses.contains(&exchange)) exchange.turns.remove(*owner.sink);
  return exchange.bindings.erase(binding);
}

template <class Predicate>
void Exchanges::erase_bindings(Exchange& exchange, Predicate doomed) {
  for (auto binding = exchange.bindings.begin(); binding != exchange.bindings.end();) {
    binding = doomed(*binding) ? erase_binding(exchange, binding) : std::next(binding);
  }
}

std::vector<std::string> Exchanges::remove(Exchange& exchange) {
  while (!exchange.declarers.empty()) undeclare(exchange, **exchange.declarers.begin());
  erase_bindings(exchange, [](const Binding& /*binding*/) { return true; });
  std::vector<std::string> sources;
  while (!exchange.sources.empty()) {
    Exchange& source = *exchange.sources.begin()->first;
    sources.emplace_back(source.name);
    erase_bindings(source,
                   [&](const Binding& binding) { return binding.destination == &exchange; });
  }
  exchanges_.erase(exchanges_.find(exchange.name));
  return sources;
}

void Exchanges::collect(std::vector<std::string> names) {
  while (!names.empty()) {
    Exchange* exchange = find(names.back());
    names.pop_back();
    if (exchange == nullptr || !exchange->declarers.empty() || !exchange->bindings.empty())
      continue;
    for (std::string& source : remove(*exchange)) names.push_back(std::move(source));
  }
}

}  // namespace troupe::bus
