#include "session/blame.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>

#include "session/worker.hpp"

namespace troupe::detail {
namespace {

using ViolationKind = Violation::Kind;

constexpr std::size_t kMostAllowedShown = 12;

Violation blame(const SessionState& session, RoleAddress culprit, ViolationKind kind,
                const std::string& what) {
  Violation violation;
  violation.kind = kind;
  violation.session = session.id;
  violation.protocol = session.protocol.name();
  violation.role = session.slot_name(culprit.slot);
  const RoleState* const local = session.role_at(culprit);
  const ActorRef actor = local != nullptr ? local->actor->ref() : session.actor_at(culprit.slot);
  violation.actor = actor ? fmt::format("{}#{:08x}", actor.type, actor.id >> 32U)
                          : fmt::format("#{} of those introduced", culprit.incarnation);
  violation.node = session.node_name(culprit.slot);
  violation.what = fmt::format("{} {}", violation.role, what);
  const std::size_t kept = std::min<std::size_t>(session.steps, session.recent.size());
  for (std::size_t step = session.steps - kept; step < session.steps; ++step) {
    const auto& [edge, machine, slot] = session.recent[step % session.recent.size()];
    violation.recent.push_back(
        fmt::format("{}: {}", session.slot_name(slot), machine->describe(*edge)));
  }
  return violation;
}

void place_at(Violation& violation, const protocols::Machine& machine, const Edge& edge) {
  violation.file = machine.file(edge);
  violation.line = edge.line;
}

// The line is that of what was due: with this peer if anything was, or else the first.
Violation as_seen_by(const RoleState& role, Violation violation, Slot peer) {
  const protocols::Machine& machine = role.monitor.machine();
  std::vector<const Edge*> allowed = role.monitor.allowed();
  std::stable_sort(allowed.begin(), allowed.end(), [&](const Edge* left, const Edge* right) {
    return std::pair(left->peer != peer, left->line) < std::pair(right->peer != peer, right->line);
  });
  violation.seen_by = role.name();
  for (const Edge* edge : allowed) {
    const bool is_too_many = violation.allowed.size() == kMostAllowedShown;
    violation.allowed.push_back(is_too_many ? "..." : machine.describe(*edge));
    if (is_too_many) break;
  }
  const Edge* const due = allowed.empty() ? role.last_edge : allowed.front();
  if (due != nullptr) place_at(violation, machine, *due);
  return violation;
}

ViolationKind classify(const RoleState& role, bool is_arrival, Slot peer,
                       protocols::LabelId label) {
  const auto is_alike = [&](const Edge& edge) {
    return edge.signature != kNone && edge.label == label &&
           is_read(edge, role.address.slot) == is_arrival;
  };
  const auto edges = role.monitor.machine().edges();
  const auto allowed = role.monitor.allowed();
  const bool is_due_elsewhere = std::any_of(allowed.begin(), allowed.end(),
                                            [&](const Edge* edge) { return is_alike(*edge); });
  if (is_due_elsewhere && !is_arrival) return ViolationKind::wrong_peer;
  if (std::any_of(edges.begin(), edges.end(),
                  [&](const Edge& edge) { return is_alike(edge) && edge.peer == peer; })) {
    return ViolationKind::wrong_order;
  }
  return std::any_of(edges.begin(), edges.end(), is_alike) ? ViolationKind::wrong_peer
                                                           : ViolationKind::wrong_label;
}

std::string describe_sending(std::string_view label, const std::string& to, ViolationKind kind) {
  const char* const fault = kind == ViolationKind::wrong_order ? " out of order"
                            : kind == ViolationKind::wrong_peer
                                ? ", the wrong role for it"
                                : ", which is no message between them";
  return fmt::format("sent {:.64}() to {}{}", label, to, fault);
}

std::string_view label_in(const SessionState& session, const Parcel& parcel) {
  return parcel.label != kNone ? session.instance->outline().labels[parcel.label]
                               : parcel.unknown_label();
}

}  // namespace

Violation blame_self(const RoleState& role, ViolationKind kind, const std::string& what) {
  return as_seen_by(role, blame(*role.session, role.address, kind, what), kNone);
}

Violation blame_for_send(const RoleState& role, Slot to, std::string_view label) {
  const ViolationKind kind =
      classify(role, false, to, role.session->instance->outline().find_label(label));
  const std::string what = describe_sending(label, role.session->slot_name(to), kind);
  return as_seen_by(role, blame(*role.session, role.address, kind, what), to);
}

Violation blame_for_arrival(const RoleState& role, RoleAddress from, const Parcel& parcel) {
  const ViolationKind kind = classify(role, true, from.slot, parcel.label);
  const std::string what = describe_sending(label_in(*role.session, parcel), role.name(), kind);
  return as_seen_by(role, blame(*role.session, from, kind, what), from.slot);
}

Violation blame_for_late_arrival(SessionState& session, RoleAddress from, Slot to,
                                 const Parcel& parcel) {
  Violation violation = blame(session, from, ViolationKind::wrong_order,
                              fmt::format("sent {:.64}() to {}, which had ended",
                                          label_in(session, parcel), session.slot_name(to)));
  violation.seen_by = session.slot_name(to);
  if (session.steps > 0) {
    const SessionState::Step& last = session.recent[(session.steps - 1) % session.recent.size()];
    place_at(violation, *last.machine, *last.edge);
  }
  return violation;
}

Violation blame_for_payload(const RoleState& role, RoleAddress culprit, const Edge& edge,
                            const std::string& fault) {
  const SessionState& session = *role.session;
  const Slot receiver = culprit.slot == role.address.slot ? edge.peer : role.address.slot;
  const std::string what = fmt::format("sent {}() to {} with a wrong payload: {:.500}",
                                       session.instance->outline().labels[edge.label],
                                       session.slot_name(receiver), fault);
  Violation violation =
      as_seen_by(role, blame(session, culprit, ViolationKind::wrong_payload, what), edge.peer);
  place_at(violation, role.monitor.machine(), edge);
  return violation;
}

Violation blame_for_receive(const RoleState& role, const Wanted& wanted, const Edge* instead) {
  std::vector<std::string> labels;
  for (const MessageType* type : wanted.types) {
    labels.push_back(type->ids.label == kNone
                         ? "a return"
                         : role.session->instance->outline().labels[type->ids.label] + "()");
  }
  const std::string awaited = labels.empty() ? "a message" : text::join(labels, " or ");
  return blame_self(role, ViolationKind::wrong_receive,
                    instead != nullptr
                        ? fmt::format("waited only for {}, but {} came", awaited,
                                      role.monitor.machine().describe(*instead))
                        : fmt::format("waited for {}, which cannot come next", awaited));
}

Violation blame_for_timeout(const RoleState& role, const Edge& edge) {
  const std::string what = fmt::format(
      "did not send {}() to {} within {}", role.session->instance->outline().labels[edge.label],
      role.name(), text::format_duration(std::chrono::milliseconds(edge.timeout_ms)));
  Violation violation = as_seen_by(
      role, blame(*role.session, role.address_of(edge.peer, &edge), ViolationKind::timeout, what),
      edge.peer);
  place_at(violation, role.monitor.machine(), edge);
  return violation;
}

void announce(Worker& worker, const Violation& violation) {
  ++worker.counters.violations;
  log::warn(violation.describe());
  if (worker.observer) worker.observer->on_violation(violation);
  if (!worker.options.on_violation) return;
  const Scheduler::NoWaiting no_waiting(worker.scheduler);
  worker.options.on_violation(violation);
}

}  // namespace troupe::detail
