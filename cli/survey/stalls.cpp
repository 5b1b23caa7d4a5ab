#include "stalls.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <troupe/detail/text.hpp>

namespace troupe::inspect {
namespace {

struct ActivityWords {
  std::string_view name, excuse;
};

constexpr auto kActivityWords = std::to_array<ActivityWords>({
    {"unknown", "its node does not answer"},
    {"uncast", "no actor has taken the role"},
    {"offered", ""},
    {"receiving", ""},
    {"deferred", "it deferred the send"},
    {"running", "it is about to run"},
    {"sleeping", "it is sleeping"},
    {"suspended", "it is in blocking work or behind a congested link"},
    {"awaiting_session", "it waits for another session to end"},
    {"awaiting_credit", "its receiver has not read what was sent"},
    {"ended", ""},
});

const ActivityWords& words_for(Activity activity) {
  return kActivityWords.at(static_cast<std::size_t>(activity));
}

void add_message(Debt& debt, const MoveReport& move, std::string_view to) {
  if (debt.messages.empty()) {
    debt.file = move.file;
    debt.line = move.line;
  }
  const bool is_message = !move.label.empty() && to != debt.role->name;
  debt.messages.push_back(is_message ? fmt::format("{} to {}", move.label, to) : move.text);
}

Debt debt_of(const RoleView& role) {
  Debt debt{&role, {}, {}};
  for (const MoveReport* move : role.moves) {
    if (!move->is_read) add_message(debt, *move, move->peer);
  }
  if (debt.messages.empty() && !role.moves.empty()) {
    debt.file = role.moves.front()->file;
    debt.line = role.moves.front()->line;
  }
  return debt;
}

// What a silent role owes is known from those who wait for it.
std::vector<Debt> debts_of_silent_roles(const SessionView& session) {
  std::map<const RoleView*, Debt> by_role;
  for (const RoleView& waiter : session.roles) {
    for (const MoveReport* move : waiter.moves) {
      const auto found =
          std::ranges::lower_bound(session.roles, move->peer_slot, {}, &RoleView::slot);
      if (found == session.roles.end() || found->slot != move->peer_slot) continue;
      if (found->activity != Activity::unknown || !move->is_read) continue;
      add_message(by_role.try_emplace(&*found, Debt{&*found, {}, {}}).first->second, *move,
                  waiter.name);
    }
  }
  std::vector<Debt> debts;
  for (auto& [role, debt] : by_role) debts.push_back(std::move(debt));
  return debts;
}

std::string introduce(const RoleView& role) {
  if (role.node.empty()) return std::string(role.name);
  return fmt::format("{} ({}on node {})", role.name,
                     role.type.empty() ? "" : role.actor_label() + " ", role.node);
}

}  // namespace

std::vector<Debt> debts_of(const SessionView& session) {
  std::vector<Debt> debts;
  std::vector<Debt> held_up;
  for (const RoleView& role : session.roles) {
    if (role.activity == Activity::unknown || words_for(role.activity).excuse.empty()) continue;
    (role.activity == Activity::awaiting_credit ? held_up : debts).push_back(debt_of(role));
  }
  if (debts.empty()) debts = debts_of_silent_roles(session);
  return debts.empty() ? held_up : debts;
}

std::string describe(const Debt& debt) {
  const std::string place = debt.line != 0 ? fmt::format("{}:{}: ", debt.file, debt.line) : "";
  const std::string owed = !debt.messages.empty() ? "owes " + text::join(debt.messages, " or ")
                           : debt.role->activity == Activity::uncast ? "is missing"
                           : debt.line != 0                          ? "has a message to read"
                                            : "has reached its end but not returned";
  return fmt::format("{}{} {}; {}", place, introduce(*debt.role), owed,
                     words_for(debt.role->activity).excuse);
}

std::string describe(const Wait& wait) {
  return fmt::format("in session {}, {}, and its actor waits for {} in session {}",
                     short_id(wait.session->id), describe(debt_of(*wait.role)),
                     wait.awaited_role->name, short_id(wait.awaited_session->id));
}

std::vector<std::string> awaited_by(const RoleView& role) {
  std::vector<std::string> peers;
  for (const MoveReport* move : role.moves) {
    const bool counts =
        move->is_read ? move->peer_slot != role.slot : role.activity == Activity::awaiting_credit;
    if (counts && std::ranges::count(peers, move->peer) == 0) peers.push_back(move->peer);
  }
  for (const SessionId& child : role.children) peers.push_back("session " + short_id(child));
  return peers;
}

std::string_view name_of(Activity activity) { return words_for(activity).name; }

std::string_view state_of(const SessionView& session) {
  if (session.deadlock != kNoDeadlock) return "deadlocked";
  if (session.is_silent) return "silent";
  return session.is_stalled ? "stalled" : session.phase;
}

std::string short_id(const SessionId& id) { return id.to_string().substr(0, 12); }

}  // namespace troupe::inspect
