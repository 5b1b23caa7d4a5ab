#include "src/declarations.hpp"

#include <utility>

namespace troupe::bus {

void Declarations::record(const Request& request) {
  if (request.verb == Verb::remove) return forget_exchange(request.exchange);
  Entry entry{request.verb, std::string(request.exchange), std::string(request.key),
              std::string(request.destination), request.kind};
  if (request.verb == Verb::unbind || request.verb == Verb::unbind_exchange) {
    entry.verb = request.verb == Verb::unbind ? Verb::bind : Verb::bind_exchange;
    if (!entries_.contains(entry)) return;
    forget(entry);
    if (is_idle_round_robin(entry.exchange)) forget_exchange(entry.exchange);
    return;
  }
  // With a new id, the refusal of an earlier try that is still on its way does not touch it.
  forget(entry);
  by_id_[request.id] = entries_.emplace(std::move(entry), State{request.id}).first;
}

bool Declarations::refuse(std::uint64_t id) {
  const auto found = by_id_.find(id);
  if (found == by_id_.end()) return true;
  auto& [entry, state] = *found->second;
  state.due = entry.verb != Verb::declare && --state.attempts_left > 0;
  if (state.due) return false;
  forget(entry);
  return true;
}

void Declarations::restore(Attachment& circuit) {
  for (auto& [entry, state] : entries_) state = {state.id, kRestoreAttempts, true};
  retry(circuit);
}

void Declarations::retry(Attachment& circuit) {
  for (auto& [entry, state] : entries_) {
    if (!std::exchange(state.due, false)) continue;
    circuit.transmit(
        {entry.verb, state.id, entry.exchange, entry.destination, entry.key, entry.kind});
  }
}

void Declarations::forget(const Entry& entry) {
  const auto found = entries_.find(entry);
  if (found == entries_.end()) return;
  by_id_.erase(found->second.id);
  entries_.erase(found);
}

void Declarations::forget_exchange(std::string_view name) {
  for (auto next = entries_.begin(); next != entries_.end();) {
    const Entry& entry = (next++)->first;
    if (entry.exchange == name || entry.destination == name) forget(entry);
  }
}

bool Declarations::is_idle_round_robin(const std::string& name) const {
  if (!entries_.contains({Verb::declare, name, {}, {}, ExchangeKind::round_robin})) return false;
  const auto binding = entries_.lower_bound({Verb::bind, name, {}, {}, {}});
  return binding == entries_.end() || binding->first.exchange != name;
}

}  // namespace troupe::bus
