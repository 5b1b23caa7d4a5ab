#include "loading/instance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <troupe/detail/text.hpp>

#include "monitor/tables.hpp"

namespace troupe::protocols {

struct Instance::State {
  State(std::shared_ptr<const Program> program, Layout laid_out)
      : program(std::move(program)), layout(std::move(laid_out)), machines(layout.slots.size()) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    for (const auto& machine : machines) delete machine.load();
  }

  [[nodiscard]] std::unique_ptr<const Machine> build(Slot slot) const {
    const GlobalProtocol& protocol = *layout.protocol;
    if (!protocol.outline.roles[layout.slots[slot].role].has_machine) {
      throw Error(
          fmt::format("this local protocol of {} lacks the role {}; load that role's file, or the "
                      "global protocol",
                      protocol.name(), layout.name(slot)));
    }
    Diagnostics diagnostics;
    try {
      const Part part = project(layout, slot, Purpose::monitor, diagnostics);
      // Branches that are apart at the sizes that were checked may overlap at others.
      if (!layout.parameters.empty()) check_part(part, diagnostics);
      if (diagnostics.error_count() == 0) {
        return std::make_unique<Machine>(
            std::make_unique<Machine::Tables>(layout, build_automaton(part, Purpose::monitor)));
      }
    } catch (const Fault& fault) {
      diagnostics.error(fault);
    }
    throw ProtocolError(diagnostics.render(program->modules.sources));
  }

  const std::shared_ptr<const Program> program;
  const Layout layout;
  /// Owned, by slot. Threads build different machines at once, and the first to finish one wins.
  std::vector<std::atomic<const Machine*>> machines;
};

Instance::Instance(std::unique_ptr<State> state)
    : state_(std::move(state)),
      outline_(&state_->layout.protocol->outline),
      slots_(&state_->layout.slots) {
  for (const SlotInfo& slot : *slots_) {
    if (slot.role != plain_role_count_ || slot.index != 0) break;
    ++plain_role_count_;
  }
}

Instance::~Instance() = default;

const Parameters& Instance::parameters() const { return state_->layout.parameters; }
Slot Instance::slot_of(RoleId role, std::int64_t index) const {
  return state_->layout.slot_of(role, index);
}
Slot Instance::first_slot(RoleId role) const { return state_->layout.members[role].first; }
std::uint32_t Instance::member_count(RoleId role) const {
  return state_->layout.members[role].count;
}
const std::vector<CallSite>& Instance::calls() const { return state_->layout.calls; }

Slot Instance::find_slot(std::string_view name) const {
  const std::size_t bracket = name.find('[');
  const RoleId role = outline_->find_role(name.substr(0, bracket));
  if (role == kNone || outline_->roles[role].is_group != (bracket != std::string_view::npos))
    return kNone;
  if (bracket == std::string_view::npos) return first_slot(role);
  std::int64_t index = 0;
  const auto [end, fault] = std::from_chars(name.begin() + bracket + 1, name.end(), index);
  return fault == std::errc() && std::string_view(end, name.end()) == "]" ? slot_of(role, index)
                                                                          : kNone;
}

const Machine& Instance::machine(Slot slot) const {
  std::atomic<const Machine*>& place = state_->machines.at(slot);
  const Machine* known = place.load(std::memory_order_acquire);
  if (known != nullptr) return *known;
  std::unique_ptr<const Machine> built = state_->build(slot);
  return place.compare_exchange_strong(known, built.get()) ? *built.release() : *known;
}

std::shared_ptr<const Instance> instantiate(std::shared_ptr<const Program> program,
                                            const GlobalProtocol& protocol,
                                            const Parameters& values) {
  const std::vector<std::string>& names = protocol.outline.parameters;
  for (const auto& [name, value] : values) {
    if (std::find(names.begin(), names.end(), name) != names.end()) continue;
    throw Error(fmt::format("{} has no parameter {}{}", protocol.name(), text::printable(name),
                            text::suggestion(name, names)));
  }
  for (const std::string& name : names) {
    if (!values.contains(name))
      throw Error(fmt::format("{} needs a value for its parameter {}", protocol.name(), name));
  }
  Diagnostics diagnostics;
  if (!values.empty()) diagnostics.set_context(" (with " + to_text(values) + ")");
  std::optional<Layout> layout = lay_out(protocol, values, diagnostics);
  if (!layout) throw ProtocolError(diagnostics.render(program->modules.sources));
  return std::make_shared<Instance>(
      std::make_unique<Instance::State>(std::move(program), std::move(*layout)));
}

}  // namespace troupe::protocols
