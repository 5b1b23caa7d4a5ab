#pragma once

#include <unordered_map>

#include "inspect/actor_waits.hpp"
#include "inspect/reports.hpp"
#include "session/role_state.hpp"

namespace troupe::detail {

/// `W[3]`, or for an introduced role `Patient#2`.
std::string name_at(const SessionState& session, RoleAddress address);
/// `Customer#1f3a9c07`, as violations have it.
std::string actor_label(const std::string& type, std::uint64_t id);
/// A report's text without the values of a wrong payload.
std::string without_values(const std::string& text);

/// Reads the private state of one thread's sessions into a page, and changes nothing.
class Probe {
 public:
  Probe(Worker& worker, const ActorWaits& waits);

  void add(SessionState& session);
  void add_actor_waits();
  [[nodiscard]] bool is_full() const;
  inspect::Page page;

  /// The hosted types, with their roles and their actors on this thread.
  static Value::List actor_types(const Worker& worker);

 private:
  inspect::Name name(std::string_view text);
  std::uint32_t move(const RoleState& role, const Edge& edge);
  [[nodiscard]] std::uint64_t ms_since(TimePoint then) const;
  void add_seats(const SessionState& session, inspect::SessionReport& report);
  inspect::RoleReport absent_role(const SessionState& session, Slot slot);
  inspect::RoleReport present_role(RoleState& role);
  [[nodiscard]] inspect::Activity activity_of(RoleState& role, bool can_act, bool can_read) const;

  Worker& worker_;
  const ActorWaits& waits_;
  const TimePoint now_;
  std::unordered_map<const Edge*, std::uint32_t> moves_;
  std::map<std::string, inspect::Name, std::less<>> names_;
  std::size_t weight_ = 0;
};

}  // namespace troupe::detail
