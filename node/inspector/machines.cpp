#include "inspector/machines.hpp"

#include <set>
#include <troupe/detail/drawing.hpp>

#include "inspector/names.hpp"

namespace troupe::detail {

Value::List machines_of(const SessionSnapshot& session) {
  constexpr std::size_t kMostEdgesDrawn = 150;
  Value::List machines;
  for (const RoleSnapshot& role : session.roles) {
    const protocols::Machine& machine = *role.machine;
    const bool is_drawn = machine.edges().size() <= kMostEdgesDrawn;
    const Value graph = is_drawn ? Value::from_json(protocols::draw_json(machine)) : Value();
    std::set<std::uint32_t> current;
    if (is_drawn) {
      for (const protocols::Edge* edge : role.allowed) current.insert(source_of(machine, *edge));
    }
    machines.emplace_back(Value::Map{{"role", name_at(*session.instance, role.address)},
                                     {"transitions", machine.edges().size()},
                                     {"graph", graph},
                                     {"current", Value::List(current.begin(), current.end())}});
  }
  return machines;
}

}  // namespace troupe::detail
