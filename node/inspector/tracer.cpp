#include "inspector/tracer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/clean_text.hpp"
#include "inspector/names.hpp"
#include "reports/enquiry.hpp"
#include "reports/reports.hpp"
#include "runtime/worker.hpp"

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

Value::List cast_of(const LocalSession& session) {
  Value::List roles;
  const std::size_t declared = session.roster().declared_slot_count();
  for (Slot slot = 0; slot < std::min(declared, kMostRolesInTrace); ++slot) {
    const Roster::Entry& entry = session.roster().at(slot);
    roles.emplace_back(Value::Map{{"role", session.name_of(slot)},
                                  {"actor", actor_label(entry.actor_type, entry.actor)},
                                  {"node", session.node_name_of(entry.party)}});
  }
  return roles;
}

}  // namespace

bool Tracer::Trace::chooses(const LocalSession& session) const {
  if (!protocols.empty() && std::ranges::count(protocols, session.protocol().name()) == 0)
    return false;
  if (label && *label != session.label()) return false;
  if (id_prefixes.empty()) return true;
  const std::string digits = session.id().to_string();
  return std::ranges::any_of(id_prefixes,
                             [&](const auto& each) { return digits.starts_with(each); });
}

void Tracer::start(const std::string& asker, std::uint64_t id, const Value& choice,
                   bool with_payloads) {
  auto protocols = decode<std::vector<std::string>>(encode(choice["protocols"]));
  auto id_prefixes = decode<std::vector<std::string>>(encode(choice["sessions"]));
  auto label = decode<std::optional<std::string>>(encode(choice["label"]));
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
  trace.label = std::move(label);
  const bool is_narrowed = std::exchange(trace.id_prefixes, id_prefixes) != id_prefixes;
  worker_.context().timers().cancel(trace.lease);
  trace.lease = worker_.context().timers().at(worker_.context().after(inspect::kTraceLease),
                                              [this, asker] { stop(asker); });

  if (is_narrowed) {
    const std::set<SessionId> before = trace.sessions;
    std::erase_if(trace.sessions, [&](const SessionId& each) {
      const LocalSession* const session = worker_.sessions().find(each);
      return session == nullptr || !trace.chooses(*session);
    });
    release(before);
  }
  if (!is_new || !with_running) return;
  for (const Ref<SessionShell>& session : worker_.sessions().all()) {
    if (session->lobby() == nullptr) follow(asker, trace, *session, true);
  }
}

void Tracer::stop(const std::string& asker) {
  auto stopped = traces_.extract(asker);
  if (!stopped) return;
  worker_.context().timers().cancel(stopped.mapped().lease);
  flush(asker, stopped.mapped());
  release(stopped.mapped().sessions);
}

void Tracer::release(const std::set<SessionId>& sessions) {
  for (const SessionId& id : sessions) {
    LocalSession* const session = worker_.sessions().find(id);
    if (session == nullptr) continue;
    session->set_traced(std::ranges::any_of(
        traces_, [&](const auto& entry) { return entry.second.sessions.contains(id); }));
  }
}

void Tracer::follow(const std::string& asker, Trace& trace, LocalSession& session, bool is_late) {
  if (!trace.chooses(session)) return;
  session.set_traced(true);
  trace.sessions.insert(session.id());
  Value::Map fields{{"protocol", session.protocol().name()},
                    {"digest", session.protocol().digest()},
                    {"threads", session.roster().party_count()},
                    {"late", is_late},
                    {"roles", cast_of(session)}};
  if (!session.label().empty()) fields.emplace_back("session_label", session.label());
  if (session.is_child()) fields.emplace_back("parent", session.parent().to_string());
  emit(asker, trace, "start", session.id(), fields);
}

void Tracer::on_session_started(LocalSession& session) {
  for (auto& [asker, trace] : traces_) follow(asker, trace, session, false);
}

void Tracer::on_step(RoleState& role, const Edge& edge, const Payload& payload) {
  const LocalSession& session = role.session();
  std::string buffer;
  for (auto& [asker, trace] : traces_) {
    if (!trace.sessions.contains(session.id())) continue;
    Value::Map fields{{"role", name_at(session.instance(), role.address())},
                      {"peer", name_at(session.instance(), role.endpoint().last_peer())},
                      {"label", edge.label != kNone ? session.label_text(edge.label) : ""},
                      {"file", role.monitor().machine().file(edge)},
                      {"line", edge.line}};
    const std::string_view bytes = trace.with_payloads ? payload.encoded(buffer) : "";
    if (!bytes.empty()) {
      fields.emplace_back("payload", traced_payload(bytes));
      fields.emplace_back("payload_bytes", bytes.size());
    }
    emit(asker, trace, event_name(edge.kind), session.id(), fields);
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

void Tracer::on_session_ended(const LocalSession& session) {
  for (auto& [asker, trace] : traces_) {
    if (trace.sessions.erase(session.id()) == 0) continue;
    const Failure* const failure = session.agreement().failure();
    const char* const good_end = session.agreement().was_closed() ? "closed" : "completed";
    Value::Map fields{{"outcome", failure != nullptr ? "failed" : good_end}};
    if (failure != nullptr) {
      fields.emplace_back("cause", name_of(failure->cause));
      const std::string message = clean_text(failure->message, kMostTracedTextBytes);
      fields.emplace_back("message", trace.with_payloads ? message : without_values(message));
    }
    emit(asker, trace, "end", session.id(), fields);
  }
}

void Tracer::emit(const std::string& asker, Trace& trace, std::string_view kind,
                  const SessionId& session, const Value::Map& fields) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  const Value::Map common{{"event", kind},
                          {"session", session.to_string()},
                          {"time_us", now / std::chrono::microseconds(1)},
                          {"node", worker_.options().name}};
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
  worker_.context().timers().at(worker_.context().turn_began(), [this] {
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
  Bus& bus = worker_.bus();
  if (bus.writable()) bus.send(asker, inspect::Letter{trace.id, "events", body}.write());
}

}  // namespace troupe::detail
