#include "runtime/stragglers.hpp"

#include <algorithm>

namespace troupe::detail {

void Stragglers::add(const SessionId& session) {
  constexpr std::chrono::milliseconds kPatience{250};
  entries_.push_back({context_.after(kPatience), session});
  check_later();
}

void Stragglers::check_later() {
  if (entries_.empty() || std::exchange(will_check_, true)) return;
  context_.timers().at(entries_.front().due, [this] { on_due(); });
}

// The check comes after the roles that are merely waiting for their turn, but neither waits for the
// rest of a long queue.
void Stragglers::on_due() {
  while (!entries_.empty() && sessions_.find(entries_.front().session) == nullptr) {
    entries_.pop_front();
  }
  if (entries_.empty() || entries_.front().due > context_.now()) return check();
  const auto has_failed = [](const Task& task) {
    const auto* const role = dynamic_cast<const RoleState*>(&task);
    return role != nullptr && role->session().agreement().failure() != nullptr;
  };
  context_.scheduler().post_ahead(has_failed, [this] { check(); });
}

void Stragglers::check() {
  for (const TimePoint now = context_.now(); !entries_.empty() && entries_.front().due <= now;) {
    const Ref<SessionShell> session = sessions_.find(entries_.front().session);
    entries_.pop_front();
    if (!session || session->phase() != SessionPhase::ended) continue;
    const auto is_held_up = [](const Ref<RoleState>& role) { return role->is_held_up(); };
    std::ranges::all_of(session->roles().all(), is_held_up) ? session->leave() : add(session->id());
  }
  will_check_ = false;
  check_later();
}

}  // namespace troupe::detail
