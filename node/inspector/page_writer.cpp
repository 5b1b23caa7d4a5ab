#include "inspector/page_writer.hpp"

#include <algorithm>
#include <array>

#include "inspector/names.hpp"
#include "role/endpoint.hpp"

namespace troupe::detail {
namespace {

using inspect::Activity;

constexpr std::size_t kRolesInPage = 2048;
constexpr std::size_t kMostMovesReported = 16;
constexpr std::size_t kMostActorWaitsReported = 200'000;

std::string_view phase_name(SessionPhase phase) {
  constexpr std::array kNames = {"forming", "running", "closing", "failing", "ending"};
  return kNames.at(static_cast<std::size_t>(phase));
}

}  // namespace

PageWriter::PageWriter(const ActorWaits& waits, TimePoint now) : waits_(waits), now_(now) {
  name("");
}

bool PageWriter::is_full() const { return weight_ >= kRolesInPage; }

inspect::Page PageWriter::finish(bool is_last) {
  page_.is_last = is_last;
  return std::move(page_);
}

inspect::Name PageWriter::name(std::string_view text) {
  if (const auto known = names_.find(text); known != names_.end()) return known->second;
  page_.names.emplace_back(text);
  return names_[page_.names.back()] = static_cast<inspect::Name>(page_.names.size() - 1);
}

std::uint32_t PageWriter::move(const SessionSnapshot& session, const RoleSnapshot& role,
                               const Edge& edge) {
  const auto [entry, is_new] = moves_.emplace(&edge, page_.moves.size());
  if (!is_new) return entry->second;
  page_.moves.push_back({is_read(edge, role.address.slot), edge.peer,
                         session.instance->slots()[edge.peer].name,
                         edge.label != kNone ? session.instance->outline().labels[edge.label] : "",
                         role.machine->describe(edge), role.machine->file(edge), edge.line});
  ++weight_;
  return entry->second;
}

std::uint64_t PageWriter::ms_since(TimePoint then) const {
  return std::max(now_ - then, Duration::zero()) / std::chrono::milliseconds(1);
}

void PageWriter::add(const SessionSnapshot& session) {
  if (session.phase == SessionPhase::forming && !session.casting_began) return;
  inspect::SessionReport report{
      session.id, name(session.protocol), name(phase_name(session.phase)), {}};
  for (const RoleSnapshot& role : session.roles) report.roles.push_back(report_of(session, role));
  for (const SlotSnapshot& slot : session.others) report.roles.push_back(report_of(session, slot));
  if (!session.label.empty()) labels_.emplace(session.id, session.label);
  weight_ += report.roles.size() + 1;
  page_.sessions.push_back(std::move(report));
}

inspect::RoleReport PageWriter::report_of(const SessionSnapshot& session,
                                          const SlotSnapshot& slot) {
  constexpr std::array kActivities = {Activity::uncast, Activity::offered, Activity::unknown,
                                      Activity::ended};
  inspect::RoleReport report;
  report.slot = slot.slot;
  report.name = name(session.instance->slots()[slot.slot].name);
  report.type = name(slot.actor_type);
  report.node = name(slot.node);
  report.address = name(slot.address);
  report.actor = shown_half(slot.actor);
  report.activity = static_cast<std::uint8_t>(kActivities.at(static_cast<std::size_t>(slot.state)));
  if (session.casting_began) report.idle_ms = ms_since(*session.casting_began);
  return report;
}

inspect::RoleReport PageWriter::report_of(const SessionSnapshot& session,
                                          const RoleSnapshot& role) {
  inspect::RoleReport report;
  report.slot = role.address.slot;
  report.name = name(name_at(*session.instance, role.address));
  report.type = name(role.actor_type);
  report.node = name(session.node);
  report.address = name(session.address);
  report.actor = shown_half(role.actor);
  report.idle_ms = ms_since(role.last_step_at);

  std::vector<const Edge*> allowed = role.allowed;
  const auto order = [&](const Edge* edge) {
    return std::tuple(is_read(*edge, role.address.slot), edge->line, edge->peer);
  };
  std::ranges::sort(allowed, {}, order);
  const bool can_act = !allowed.empty() && !is_read(*allowed.front(), role.address.slot);
  const bool can_read = !allowed.empty() && is_read(*allowed.back(), role.address.slot);
  allowed.resize(std::min(allowed.size(), kMostMovesReported));
  for (const Edge* edge : allowed) report.moves.push_back(move(session, role, *edge));
  report.activity = static_cast<std::uint8_t>(activity_of(role, can_act, can_read));

  const ActorWaits::Waits* const waits = waits_of(role);
  // A role that may speak whenever it likes, and listens meanwhile, is idle rather than stuck.
  report.will_wake = role.has_timer || (waits != nullptr && waits->self_ending > 0) ||
                     (role.defers_always && can_act && can_read);
  report.children = role.children;
  report.children.resize(std::min(report.children.size(), kMostMovesReported));
  return report;
}

const ActorWaits::Waits* PageWriter::waits_of(const RoleSnapshot& role) const {
  const auto found = waits_.by_actor().find(role.actor);
  return found != waits_.by_actor().end() ? &found->second : nullptr;
}

Activity PageWriter::activity_of(const RoleSnapshot& role, bool can_act, bool can_read) const {
  if (role.is_scheduled) return Activity::running;
  if (role.awaits_credit) return Activity::awaiting_credit;
  if (can_read && !can_act && !role.has_readable) return Activity::receiving;
  if (!role.is_in_call) return can_act ? Activity::deferred : Activity::running;
  if (!role.waits_as_role) {
    const ActorWaits::Waits* const waits = waits_of(role);
    return waits != nullptr && !waits->sessions.empty() ? Activity::awaiting_session
                                                        : Activity::suspended;
  }
  // `sleep` and `receive` wait on the same signal, and only these roles can be in `receive`.
  const bool may_be_receiving =
      role.is_direct && !role.has_readable && (can_read || role.defers_always);
  if (!may_be_receiving) return Activity::sleeping;
  return role.defers_always && can_act ? Activity::deferred : Activity::receiving;
}

void PageWriter::add_actor_waits() {
  for (const auto& [actor, waits] : waits_.by_actor()) {
    for (const SessionId& session : waits.sessions) {
      if (page_.actor_waits.size() == kMostActorWaitsReported) return;
      page_.actor_waits.push_back({shown_half(actor), session});
    }
  }
}

}  // namespace troupe::detail
