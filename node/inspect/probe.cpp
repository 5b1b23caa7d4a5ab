#include "inspect/probe.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

using inspect::Activity;

constexpr std::size_t kRolesInPage = 2048;
constexpr std::size_t kMostRolesReported = 4096;
constexpr std::size_t kMostMovesReported = 16;
constexpr std::size_t kMostActorWaitsReported = 200'000;

std::string_view phase_name(SessionPhase phase) {
  constexpr std::array kNames = {"forming", "running", "closing", "failing", "ending"};
  return kNames.at(static_cast<std::size_t>(phase));
}

std::uint32_t shown_half(std::uint64_t actor) { return static_cast<std::uint32_t>(actor >> 32U); }

}  // namespace

std::string name_at(const SessionState& session, RoleAddress address) {
  const std::string& name = session.slot_name(address.slot);
  return address.incarnation == 0 ? name : fmt::format("{}#{}", name, address.incarnation);
}

std::string actor_label(const std::string& type, std::uint64_t id) {
  return fmt::format("{}#{:08x}", type, shown_half(id));
}

std::string without_values(const std::string& text) {
  constexpr std::string_view kLastSafeWords = "with a wrong payload";
  const std::size_t found = text.find(kLastSafeWords);
  return found == std::string::npos ? text : text.substr(0, found + kLastSafeWords.size());
}

Probe::Probe(Worker& worker, const ActorWaits& waits)
    : worker_(worker), waits_(waits), now_(worker.options.clock->now()) {
  name("");
}

bool Probe::is_full() const { return weight_ >= kRolesInPage; }

inspect::Name Probe::name(std::string_view text) {
  if (const auto known = names_.find(text); known != names_.end()) return known->second;
  page.names.emplace_back(text);
  return names_[page.names.back()] = static_cast<inspect::Name>(page.names.size() - 1);
}

std::uint32_t Probe::move(const RoleState& role, const Edge& edge) {
  const auto [entry, is_new] = moves_.emplace(&edge, page.moves.size());
  if (!is_new) return entry->second;
  const protocols::Machine& machine = role.monitor.machine();
  page.moves.push_back(
      {is_read(edge, role.address.slot), edge.peer, role.session->slot_name(edge.peer),
       edge.label != kNone ? role.session->instance->outline().labels[edge.label] : "",
       machine.describe(edge), machine.file(edge), edge.line});
  ++weight_;
  return entry->second;
}

std::uint64_t Probe::ms_since(TimePoint then) const {
  return std::max(now_ - then, Duration::zero()) / std::chrono::milliseconds(1);
}

void Probe::add(SessionState& session) {
  const bool is_forming = session.phase == SessionPhase::forming;
  if (is_forming && !session.setup) return;
  inspect::SessionReport report{
      session.id, name(session.protocol.name()), name(phase_name(session.phase)), {}};
  if (is_forming) {
    add_seats(session, report);
  } else {
    std::set<Slot> others;
    for (const Ref<RoleState>& role : session.local_roles()) {
      if (report.roles.size() == kMostRolesReported) break;
      report.roles.push_back(present_role(*role));
      for (const std::uint32_t each : report.roles.back().moves) {
        others.insert(page.moves[each].peer_slot);
      }
    }
    // The creator names the whole cast; the others name only those that their roles deal with.
    const std::size_t declared = session.places.size() - session.lineages.size();
    const std::size_t named = session.creator() == nullptr ? declared : 0;
    for (Slot slot = 0; slot < std::min(named, kMostRolesReported); ++slot) others.insert(slot);
    for (const Slot slot : others) {
      const Place& place = session.places[slot];
      if (place.role || (slot >= declared && place.peer == nullptr)) continue;
      report.roles.push_back(absent_role(session, slot));
    }
  }
  weight_ += report.roles.size() + 1;
  page.sessions.push_back(std::move(report));
}

void Probe::add_seats(const SessionState& session, inspect::SessionReport& report) {
  const Setup& setup = *session.setup;
  for (Slot slot = 0; slot < std::min(setup.seats_.size(), kMostRolesReported); ++slot) {
    const Setup::Seat& seat = setup.seats_[slot];
    inspect::RoleReport& role = report.roles.emplace_back();
    role.slot = slot;
    role.name = name(session.slot_name(slot));
    role.idle_ms = ms_since(setup.began_);
    role.activity =
        static_cast<std::uint8_t>(seat.actor == 0 ? Activity::uncast : Activity::offered);
    if (seat.actor == 0) continue;
    role.type = name(seat.type);
    role.actor = shown_half(seat.actor);
    role.node =
        name(seat.peer.get() != nullptr ? seat.peer.get()->node_name : worker_.options.name);
  }
}

inspect::RoleReport Probe::absent_role(const SessionState& session, Slot slot) {
  const Place& place = session.places[slot];
  const bool has_ended = place.peer == nullptr || session.parties[place.party].done;
  inspect::RoleReport report;
  report.slot = slot;
  report.name = name(session.slot_name(slot));
  report.type = name(place.actor_type);
  report.node = name(session.node_name(slot));
  report.address = name(place.peer != nullptr ? place.peer->address : worker_.transport.address());
  report.actor = shown_half(place.actor);
  report.activity = static_cast<std::uint8_t>(has_ended ? Activity::ended : Activity::unknown);
  return report;
}

inspect::RoleReport Probe::present_role(RoleState& role) {
  inspect::RoleReport report;
  report.slot = role.address.slot;
  report.name = name(name_at(*role.session, role.address));
  report.type = name(role.actor->type.name);
  report.node = name(worker_.options.name);
  report.address = name(worker_.transport.address());
  report.actor = shown_half(role.actor->id);
  report.idle_ms = ms_since(role.last_step_at);

  std::vector<const Edge*> allowed = role.monitor.allowed();
  const auto order = [&](const Edge* edge) {
    return std::tuple(is_read(*edge, role.address.slot), edge->line, edge->peer);
  };
  std::ranges::sort(allowed, {}, order);
  const bool can_act = !allowed.empty() && !is_read(*allowed.front(), role.address.slot);
  const bool can_read = !allowed.empty() && is_read(*allowed.back(), role.address.slot);
  allowed.resize(std::min(allowed.size(), kMostMovesReported));
  for (const Edge* edge : allowed) report.moves.push_back(move(role, *edge));
  report.activity = static_cast<std::uint8_t>(activity_of(role, can_act, can_read));

  const auto waits = waits_.by_actor.find(role.actor->id);
  // A role that may speak whenever it likes, and listens meanwhile, is idle rather than stuck.
  report.will_wake = (role.actor->timers_ && !role.actor->timers_->empty()) ||
                     (role.extras_ && !role.extras_->deadlines.empty()) ||
                     (waits != waits_.by_actor.end() && waits->second.self_ending > 0) ||
                     (role.defers_always_ && can_act && can_read);
  if (role.extras_) report.children = role.extras_->children;
  report.children.resize(std::min(report.children.size(), kMostMovesReported));
  return report;
}

Activity Probe::activity_of(RoleState& role, bool can_act, bool can_read) const {
  if (role.scheduled_) return Activity::running;
  if (role.turns_awaiting_credit_ > 0) return Activity::awaiting_credit;
  const bool has_unread = role.has_readable();
  if (can_read && !can_act && !has_unread) return Activity::receiving;
  if (role.active_turns_ == 0) return can_act ? Activity::deferred : Activity::running;
  if (!role.signal_.has_waiters()) {
    const auto waits = waits_.by_actor.find(role.actor->id);
    const bool awaits = waits != waits_.by_actor.end() && !waits->second.sessions.empty();
    return awaits ? Activity::awaiting_session : Activity::suspended;
  }
  // `sleep` and `receive` wait on the same signal, and only these roles can be in `receive`.
  const bool may_be_receiving = role.is_direct_ && !has_unread && (can_read || role.defers_always_);
  if (!may_be_receiving) return Activity::sleeping;
  return role.defers_always_ && can_act ? Activity::deferred : Activity::receiving;
}

void Probe::add_actor_waits() {
  for (const auto& [actor, waits] : waits_.by_actor) {
    for (const SessionId& session : waits.sessions) {
      if (page.actor_waits.size() == kMostActorWaitsReported) return;
      page.actor_waits.push_back({shown_half(actor), session});
    }
  }
}

Value::List Probe::actor_types(const Worker& worker) {
  std::unordered_map<const HostedType*, std::uint64_t> counts;
  for (const auto& [id, actor] : worker.hosting.actors_) ++counts[&actor->type];
  Value::List types;
  for (const auto& [name, type] : worker.hosting.types_) {
    Value::List roles;
    for (const RoleBinding& binding : type->roles) {
      roles.emplace_back(fmt::format("{}.{}", binding.protocol.name(),
                                     binding.protocol.outline().roles[binding.role].name));
    }
    const bool consumes = !roles.empty() && worker.hosting.lives_here(*type);
    types.emplace_back(Value::Map{{"name", name},
                                  {"actors", counts[type]},
                                  {"roles", std::move(roles)},
                                  {"exchange", consumes ? exchange_for_type(name) : ""}});
  }
  return types;
}

}  // namespace troupe::detail
