#include "inspect/tracer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "inspect/enquiry.hpp"
#include "inspect/probe.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kMostTraces = 8;
constexpr std::size_t kTraceBatchBytes = std::size_t{64} << 10U;
constexpr std::size_t kMostTracedPayloadBytes = 4096;
constexpr std::size_t kMostTracedTextBytes = 4096;
constexpr std::size_t kMostRolesInTrace = 256;

std::string_view event_name(ActionKind kind) {
  constexpr std::array kNames = {"send",       "receive",   "connect", "accept",
                                 "disconnect", "introduce", "call",    "return"};
  return kNames.at(static_cast<std::size_t>(kind));
}

// Nil for a payload that is too large, is malformed, or would nest too deeply inside its event.
Value traced_payload(std::string_view payload) {
  if (payload.size() > kMostTracedPayloadBytes) return {};
  try {
    decode<Value>("\x91\x91\x91" + std::string(payload));
    return decode<Value>(payload);
  } catch (const DecodeError&) {
    return {};
  }
}

Value::List cast_of(const SessionState& session) {
  Value::List roles;
  const std::size_t declared = session.places.size() - session.lineages.size();
  for (Slot slot = 0; slot < std::min(declared, kMostRolesInTrace); ++slot) {
    const Place& place = session.places[slot];
    roles.emplace_back(Value::Map{{"role", session.slot_name(slot)},
                                  {"actor", actor_label(place.actor_type, place.actor)},
                                  {"node", session.node_name(slot)}});
  }
  return roles;
}

}  // namespace

bool Tracer::Trace::chooses(const SessionState& session) const {
  if (!protocols.empty() && std::ranges::count(protocols, session.protocol.name()) == 0)
    return false;
  if (id_prefixes.empty()) return true;
  const std::string digits = session.id.to_string();
  return std::ranges::any_of(id_prefixes,
                             [&](const auto& each) { return digits.starts_with(each); });
}

void Tracer::start(const std::string& asker, std::uint64_t id, const Value& choice,
                   bool with_payloads) {
  auto protocols = decode<std::vector<std::string>>(encode(choice["protocols"]));
  auto id_prefixes = decode<std::vector<std::string>>(encode(choice["sessions"]));
  const bool with_running = choice["running"].as_bool();
  if (traces_.contains(asker) && traces_[asker].id != id) stop(asker);
  const bool is_new = !traces_.contains(asker);
  if (is_new && traces_.size() == kMostTraces) {
    throw Error(fmt::format("{} traces are running already; stop one", kMostTraces));
  }
  // Even an empty batch tells the asker that this thread is listening. It goes first, so that an
  // address which the bus will not take throws here, and not in the middle of some role's step.
  Trace fresh;
  fresh.id = id;
  flush(asker, is_new ? fresh : traces_[asker]);
  Trace& trace = traces_.try_emplace(asker, std::move(fresh)).first->second;
  trace.with_payloads = with_payloads;
  trace.protocols = std::move(protocols);
  const bool is_narrowed = std::exchange(trace.id_prefixes, id_prefixes) != id_prefixes;
  worker_.timers.cancel(trace.lease);
  trace.lease =
      worker_.timers.at(worker_.after(inspect::kTraceLease), [this, asker] { stop(asker); });

  if (is_narrowed) {
    const std::set<SessionId> before = trace.sessions;
    std::erase_if(trace.sessions, [&](const SessionId& each) {
      const SessionState* const session = worker_.find_session(each);
      return session == nullptr || !trace.chooses(*session);
    });
    release(before);
  }
  if (!is_new || !with_running) return;
  for (const Ref<SessionState>& session : worker_.sessions()) {
    if (session->phase != SessionPhase::forming) follow(asker, trace, *session, true);
  }
}

void Tracer::stop(const std::string& asker) {
  auto stopped = traces_.extract(asker);
  if (!stopped) return;
  worker_.timers.cancel(stopped.mapped().lease);
  flush(asker, stopped.mapped());
  release(stopped.mapped().sessions);
}

void Tracer::release(const std::set<SessionId>& sessions) {
  for (const SessionId& id : sessions) {
    SessionState* const session = worker_.find_session(id);
    if (session == nullptr) continue;
    session->is_traced = std::ranges::any_of(
        traces_, [&](const auto& entry) { return entry.second.sessions.contains(id); });
  }
}

void Tracer::follow(const std::string& asker, Trace& trace, SessionState& session, bool is_late) {
  if (!trace.chooses(session)) return;
  session.is_traced = true;
  trace.sessions.insert(session.id);
  emit(asker, trace, "start", session.id,
       {{"protocol", session.protocol.name()},
        {"digest", session.protocol.digest()},
        {"threads", session.parties.size()},
        {"late", is_late},
        {"roles", cast_of(session)}});
}

void Tracer::on_session_started(SessionState& session) {
  for (auto& [asker, trace] : traces_) follow(asker, trace, session, false);
}

void Tracer::on_step(const RoleState& role, const Edge& edge, std::string_view payload) {
  const SessionState& session = *role.session;
  for (auto& [asker, trace] : traces_) {
    if (!trace.sessions.contains(session.id)) continue;
    Value::Map fields{
        {"role", name_at(session, role.address)},
        {"peer", name_at(session, role.address_of(edge.peer))},
        {"label", edge.label != kNone ? session.instance->outline().labels[edge.label] : ""},
        {"file", role.monitor.machine().file(edge)},
        {"line", edge.line}};
    if (trace.with_payloads && !payload.empty()) {
      fields.emplace_back("payload", traced_payload(payload));
      fields.emplace_back("payload_bytes", payload.size());
    }
    emit(asker, trace, event_name(edge.kind), session.id, fields);
  }
}

void Tracer::on_violation(const Violation& violation) {
  for (auto& [asker, trace] : traces_) {
    if (!trace.sessions.contains(violation.session)) continue;
    Violation shown = violation;
    if (!trace.with_payloads) shown.what = without_values(shown.what);
    emit(asker, trace, "violation", violation.session, {{"violation", shown.to_value()}});
  }
}

void Tracer::on_session_ended(const SessionState& session) {
  for (auto& [asker, trace] : traces_) {
    if (trace.sessions.erase(session.id) == 0) continue;
    Value::Map fields{
        {"outcome", session.failure ? "failed" : (session.was_closed ? "closed" : "completed")}};
    if (const Failure* const failure = session.failure.get()) {
      fields.emplace_back("cause", name_of(failure->cause));
      const std::string message = failure->message.substr(0, kMostTracedTextBytes);
      fields.emplace_back("message", trace.with_payloads ? message : without_values(message));
    }
    emit(asker, trace, "end", session.id, fields);
  }
}

void Tracer::emit(const std::string& asker, Trace& trace, std::string_view kind,
                  const SessionId& session, const Value::Map& fields) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  const Value::Map common{{"event", kind},
                          {"session", session.to_string()},
                          {"time_us", now / std::chrono::microseconds(1)},
                          {"node", worker_.options.name}};
  Writer out(trace.pending);
  out.map(common.size() + fields.size());
  for (const Value::Map* part : {&common, &fields}) {
    for (const auto& [key, value] : *part) {
      out.value(key);
      out.value(value);
    }
  }
  ++trace.pending_count;
  if (trace.pending.size() >= kTraceBatchBytes) return flush(asker, trace);
  if (std::exchange(flush_is_due_, true)) return;
  worker_.timers.at(worker_.turn_began(), [this] {
    flush_is_due_ = false;
    for (auto& [each_asker, each] : traces_) {
      if (each.pending_count > 0) flush(each_asker, each);
    }
  });
}

// A trace never holds the sessions up: what the bus has no room for is dropped.
void Tracer::flush(const std::string& asker, Trace& trace) {
  std::string body;
  Writer out(body);
  out.list(2);
  out.natural(trace.total_count);
  out.list(trace.pending_count);
  out.raw(std::exchange(trace.pending, {}));
  trace.total_count += std::exchange(trace.pending_count, 0);
  Bus& bus = worker_.transport.bus();
  if (bus.writable()) bus.send(asker, inspect::Letter{trace.id, "events", body}.write());
}

}  // namespace troupe::detail
