#include "role/blame.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {
namespace {

using ViolationKind = Violation::Kind;

constexpr std::size_t kMostAllowedShown = 12;
constexpr std::size_t kLongestLabel = 64;

Violation blame(const LocalSession& session, RoleAddress culprit, ViolationKind kind,
                const std::string& what) {
  Violation violation;
  violation.kind = kind;
  violation.session = session.id();
  violation.session_label = session.label();
  violation.protocol = session.protocol().name();
  violation.role = session.name_of(culprit.slot);
  const ActorRef actor = session.actor_at(culprit);
  violation.actor = actor ? fmt::format("{}#{:08x}", actor.type, actor.id >> 32U)
                          : fmt::format("#{} of those introduced", culprit.incarnation);
  violation.node = session.node_name_of(session.roster().party_of(culprit.slot));
  violation.what = fmt::format("{} {}", violation.role, what);
  for (const History::Step& step : session.history().recent()) {
    violation.recent.push_back(fmt::format("{}: {}", session.name_of(step.slot),
                                           session.machine_of(step).describe(*step.edge)));
  }
  return violation;
}

void place_at(Violation& violation, const protocols::Machine& machine, const Edge& edge) {
  violation.file = machine.file(edge);
  violation.line = edge.line;
}

// The line is that of what was due: with this peer if anything was, or else the first.
Violation as_seen_by(const RoleState& role, Violation violation, Slot peer) {
  const protocols::Machine& machine = role.monitor().machine();
  std::vector<const Edge*> allowed = role.monitor().allowed();
  std::stable_sort(allowed.begin(), allowed.end(), [&](const Edge* left, const Edge* right) {
    return std::pair(left->peer != peer, left->line) < std::pair(right->peer != peer, right->line);
  });
  violation.seen_by = role.name();
  for (const Edge* edge : allowed) {
    const bool is_too_many = violation.allowed.size() == kMostAllowedShown;
    violation.allowed.push_back(is_too_many ? "..." : machine.describe(*edge));
    if (is_too_many) break;
  }
  const Edge* const due = allowed.empty() ? role.endpoint().last_edge() : allowed.front();
  if (due != nullptr) place_at(violation, machine, *due);
  return violation;
}

ViolationKind classify(const RoleState& role, bool is_arrival, Slot peer,
                       protocols::LabelId label) {
  const auto is_alike = [&](const Edge& edge) {
    return edge.signature != kNone && edge.label == label &&
           is_read(edge, role.address().slot) == is_arrival;
  };
  const auto edges = role.monitor().machine().edges();
  const auto allowed = role.monitor().allowed();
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
  return fmt::format("sent {}() to {}{}", clean_text(label, kLongestLabel), to, fault);
}

std::string_view label_in(const LocalSession& session, const Parcel& parcel) {
  return parcel.label() != kNone ? session.label_text(parcel.label()) : parcel.unknown_label();
}

}  // namespace

Violation blame_self(const RoleState& role, ViolationKind kind, const std::string& what) {
  return as_seen_by(role, blame(role.session(), role.address(), kind, what), kNone);
}

Violation blame_for_send(const RoleState& role, Slot to, std::string_view label) {
  const ViolationKind kind =
      classify(role, false, to, role.session().instance().outline().find_label(label));
  const std::string what = describe_sending(label, role.session().name_of(to), kind);
  return as_seen_by(role, blame(role.session(), role.address(), kind, what), to);
}

Violation blame_for_arrival(const RoleState& role, RoleAddress from, const Parcel& parcel) {
  const ViolationKind kind = classify(role, true, from.slot, parcel.label());
  const std::string what = describe_sending(label_in(role.session(), parcel), role.name(), kind);
  return as_seen_by(role, blame(role.session(), from, kind, what), from.slot);
}

Violation blame_for_late_arrival(const LocalSession& session, RoleAddress from, Slot to,
                                 const Parcel& parcel) {
  Violation violation =
      blame(session, from, ViolationKind::wrong_order,
            fmt::format("sent {}() to {}, which had ended",
                        clean_text(label_in(session, parcel), kLongestLabel), session.name_of(to)));
  violation.seen_by = session.name_of(to);
  if (const std::vector<History::Step> recent = session.history().recent(); !recent.empty()) {
    place_at(violation, session.machine_of(recent.back()), *recent.back().edge);
  }
  return violation;
}

Violation blame_for_payload(const RoleState& role, RoleAddress culprit, const Edge& edge,
                            const std::string& fault) {
  const LocalSession& session = role.session();
  const Slot receiver = culprit.slot == role.address().slot ? edge.peer : role.address().slot;
  const std::string what =
      fmt::format("sent {}() to {} with a wrong payload: {:.500}", session.label_text(edge.label),
                  session.name_of(receiver), fault);
  Violation violation =
      as_seen_by(role, blame(session, culprit, ViolationKind::wrong_payload, what), edge.peer);
  place_at(violation, role.monitor().machine(), edge);
  return violation;
}

Violation blame_for_receive(const RoleState& role, const Wanted& wanted, const Edge* instead) {
  std::vector<std::string> labels;
  for (const MessageType* type : wanted.types) {
    labels.push_back(type->ids.label == kNone ? "a return"
                                              : role.session().label_text(type->ids.label) + "()");
  }
  const std::string awaited = labels.empty() ? "a message" : text::join(labels, " or ");
  return blame_self(role, ViolationKind::wrong_receive,
                    instead != nullptr
                        ? fmt::format("waited only for {}, but {} came", awaited,
                                      role.monitor().machine().describe(*instead))
                        : fmt::format("waited for {}, which cannot come next", awaited));
}

Violation blame_for_timeout(const RoleState& role, const Edge& edge) {
  const std::string what =
      fmt::format("did not send {}() to {} within {}", role.session().label_text(edge.label),
                  role.name(), text::format_duration(std::chrono::milliseconds(edge.timeout_ms)));
  Violation violation =
      as_seen_by(role,
                 blame(role.session(), role.endpoint().address_of(edge.peer, &edge),
                       ViolationKind::timeout, what),
                 edge.peer);
  place_at(violation, role.monitor().machine(), edge);
  return violation;
}

void refuse(const RoleState& role, const Violation& violation) {
  role.context().announce(violation);
  throw ViolationError(violation);
}

void object_to(const RoleState& role, const Violation& violation) {
  if (role.context().options().monitor == MonitorMode::enforce) refuse(role, violation);
  role.context().announce(violation);
}

void fail_for_early_end(const RoleState& role, const std::string& what) {
  const Violation violation = blame_self(role, ViolationKind::early_end, what);
  role.context().announce(violation);
  role.session().fail(violation);
}

[[gnu::noinline]] void fail_for_flood(const RoleState& role, Slot sender) {
  const std::string& name = role.session().name_of(sender);
  role.session().fail(
      {Failure::Cause::limit, name,
       fmt::format("{} has sent {} far more than its credit allows", name, role.name()),
       std::nullopt});
}

}  // namespace troupe::detail
