#include <fmt/core.h>

#include <troupe/registry.hpp>

namespace troupe {
namespace {

class DynamicPlayer final : public ActorBase {
 public:
  explicit DynamicPlayer(std::function<void(Role&)> play) : play(std::move(play)) {}
  std::function<void(Role&)> play;
};

std::vector<detail::RoleBinding> bind_dynamic(const std::vector<DynamicRole>& roles, bool is_direct,
                                              decltype(detail::RoleBinding::start) start) {
  std::vector<detail::RoleBinding> bindings;
  for (const auto& [protocol, name] : roles) {
    const protocols::RoleId role = protocol.outline().find_role(name);
    if (role == protocols::kNone || !protocol.outline().roles[role].has_machine) {
      throw Error(fmt::format("protocol {}, as loaded, has no role {}", protocol.name(), name));
    }
    bindings.push_back({protocol, role, is_direct, start, {}});
  }
  return bindings;
}

}  // namespace

void Registry::host_dynamic(std::string type, const std::vector<DynamicRole>& roles,
                            std::function<void(Role&)> play) {
  const auto start = [](ActorBase& actor, Role& role, std::string_view) {
    static_cast<DynamicPlayer&>(actor).play(role);
  };
  add({std::move(type), Instances::on_demand,
       [play = std::move(play)] { return std::make_unique<DynamicPlayer>(play); },
       bind_dynamic(roles, true, start)});
}

void Registry::host_dynamic(std::string type, const std::vector<DynamicRole>& roles,
                            std::function<std::unique_ptr<DynamicActor>()> make,
                            Instances instances) {
  const auto start = [](ActorBase& actor, Role& role, std::string_view) {
    static_cast<DynamicActor&>(actor).start(role);
  };
  add({std::move(type), instances, std::move(make), bind_dynamic(roles, false, start)});
}

}  // namespace troupe
