#include "inspect/machines.hpp"

#include <set>
#include <troupe/detail/drawing.hpp>

#include "inspect/probe.hpp"

namespace troupe::detail {

Value::List machines_of(const SessionState& session) {
  constexpr std::size_t kMostMachines = 12;
  constexpr std::size_t kMostEdgesDrawn = 150;
  Value::List machines;
  if (session.phase == SessionPhase::forming) return machines;
  for (const Ref<RoleState>& role : session.local_roles()) {
    if (machines.size() == kMostMachines) break;
    const protocols::Machine& machine = role->monitor.machine();
    const bool is_drawn = machine.edges().size() <= kMostEdgesDrawn;
    const Value graph = is_drawn ? Value::from_json(protocols::draw_json(machine)) : Value();
    std::set<std::uint32_t> current;
    if (is_drawn) {
      for (const Edge* edge : role->monitor.allowed()) current.insert(source_of(machine, *edge));
    }
    machines.emplace_back(Value::Map{{"role", name_at(session, role->address)},
                                     {"transitions", machine.edges().size()},
                                     {"graph", graph},
                                     {"current", Value::List(current.begin(), current.end())}});
  }
  return machines;
}

}  // namespace troupe::detail
