#include "testing/script.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <troupe/detail/text.hpp>

#include "testing/stand_in.hpp"

namespace troupe {
namespace {

protocols::RoleId role_named(const Protocol& protocol, const std::string& name) {
  const protocols::RoleId role = protocol.outline().find_role(name);
  if (role != protocols::kNone) return role;
  std::vector<std::string> names;
  for (const protocols::RoleInfo& each : protocol.outline().roles) names.push_back(each.name);
  throw Error(fmt::format("protocol {} has no role {}{}; its roles are {}", protocol.name(),
                          text::printable(name), text::suggestion(name, names),
                          text::join(names, ", ")));
}

/// Adds the roles that those given introduce, and the parts that they bring about in calls.
std::vector<DynamicRole> with_followers(const Protocol& protocol,
                                        const std::set<protocols::RoleId>& given) {
  std::vector<DynamicRole> parts;
  std::set<std::pair<std::string, protocols::RoleId>> known;
  const auto add = [&](const Protocol& owner, protocols::RoleId role) {
    if (!known.emplace(owner.digest(), role).second) return;
    parts.push_back({owner, owner.outline().roles[role].name});
  };
  for (const protocols::RoleId role : given) add(protocol, role);
  for (std::size_t next = 0; next < parts.size(); ++next) {
    const Protocol owner = parts[next].protocol;
    const protocols::Outline& outline = owner.outline();
    const protocols::RoleId role = outline.find_role(parts[next].role);
    for (protocols::RoleId other = 0; other < outline.roles.size(); ++other) {
      if (outline.roles[other].introducer == role) add(owner, other);
    }
    for (protocols::CallId call = 0; call < outline.calls.size(); ++call) {
      const std::vector<protocols::RoleId>& players = outline.calls[call].players;
      if (std::find(players.begin(), players.end(), role) == players.end()) continue;
      for (protocols::RoleId part = 0; part < players.size(); ++part) {
        if (players[part] == role || players[part] == protocols::kNone)
          add(owner.callee(call), part);
      }
    }
  }
  return parts;
}

}  // namespace

std::string Transition::describe() const {
  return text::printable(
      fmt::format("{}:{}: {} of {} never took {}", file, line, role, protocol, action));
}

StandIns::StandIns(Protocol protocol, StandInOptions options)
    : script_(std::make_shared<detail::Script>(std::move(protocol), std::move(options))) {}

void StandIns::host(Registry& registry, const std::vector<std::string>& roles,
                    const std::string& type) {
  const Protocol& protocol = script_->protocol;
  std::set<protocols::RoleId> given;
  for (const std::string& name : roles) given.insert(role_named(protocol, name));
  for (protocols::RoleId role = 0; roles.empty() && role < protocol.outline().roles.size();
       ++role) {
    if (protocol.outline().roles[role].has_machine) given.insert(role);
  }
  const auto part =
      std::make_shared<const detail::StandInType>(detail::StandInType{script_, type, given});
  registry.host_dynamic(type, with_followers(protocol, given),
                        [part] { return detail::make_stand_in(part); });
}

std::vector<Transition> StandIns::never_taken() const { return script_->never_taken(); }

std::uint64_t StandIns::mistakes() const { return script_->mistakes; }

namespace detail {

Script::Script(Protocol protocol_to_play, StandInOptions given)
    : protocol(std::move(protocol_to_play)), options(std::move(given)) {
  if (protocol.outline().delegates) {
    throw Error(fmt::format("protocol {} delegates a session, which is not supported at run time",
                            protocol.name()));
  }
  if (!options.faulty_role.empty()) role_named(protocol, options.faulty_role);
}

Script::Taken& Script::taken_by(const Protocol& version, const Parameters& parameters,
                                protocols::Slot slot) {
  const std::lock_guard lock(mutex_);
  Coverage& coverage = coverage_[{version.digest(), parameters}];
  if (!coverage.instance) coverage = {version.name(), version.instance(parameters), {}};
  return coverage.slots.try_emplace(slot, coverage.instance->machine(slot).edges().size())
      .first->second;
}

std::shared_ptr<LateTries> Script::late_tries(const LocalSession& session, protocols::Slot slot) {
  const auto forget = [this, key = &session](const SessionTries* done) {
    const std::lock_guard lock(mutex_);
    tries_.erase(key);
    delete done;
  };
  const std::lock_guard lock(mutex_);
  std::shared_ptr<SessionTries> all = tries_[&session].lock();
  if (!all) tries_[&session] = all = std::shared_ptr<SessionTries>(new SessionTries, forget);
  return {all, &(*all)[slot]};
}

// One statement has an edge for each member of a group and for each way into it. Any of them
// counts.
std::vector<Transition> Script::never_taken() const {
  using Key = std::tuple<std::string, std::string, std::uint32_t, protocols::RoleId, ActionKind,
                         protocols::LabelId, protocols::RoleId>;
  const std::lock_guard lock(mutex_);
  std::map<Key, Transition> missed;
  std::set<Key> covered;
  for (const auto& [version, coverage] : coverage_) {
    const std::vector<protocols::SlotInfo>& slots = coverage.instance->slots();
    for (const auto& [slot, taken] : coverage.slots) {
      const protocols::Machine& machine = coverage.instance->machine(slot);
      for (std::size_t place = 0; place < taken.size(); ++place) {
        const protocols::Edge& edge = machine.edges()[place];
        // No handler hears of another role's call. Its return stands for both.
        if (edge.kind == ActionKind::call && edge.peer != slot) continue;
        Key key(coverage.protocol, machine.file(edge), edge.line, slots[slot].role, edge.kind,
                edge.label, slots[edge.peer].role);
        if (taken[place]) {
          covered.insert(std::move(key));
        } else if (!missed.contains(key)) {
          missed[key] = {coverage.protocol, slots[slot].name, machine.describe(edge),
                         machine.file(edge), edge.line};
        }
      }
    }
  }
  std::vector<Transition> transitions;
  for (const auto& [key, transition] : missed) {
    if (!covered.contains(key)) transitions.push_back(transition);
  }
  return transitions;
}

}  // namespace detail
}  // namespace troupe
