#include <fmt/core.h>

#include <troupe/registry.hpp>

#include "api/dynamic_binding.hpp"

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
  bindings.reserve(roles.size());
  for (const DynamicRole& role : roles) {
    bindings.push_back({role.protocol, detail::role_to_play(role), is_direct, start, {}});
  }
  return bindings;
}

}  // namespace

protocols::RoleId detail::role_to_play(const DynamicRole& role) {
  const protocols::Outline& outline = role.protocol.outline();
  const protocols::RoleId id = outline.find_role(role.role);
  if (id != protocols::kNone && outline.roles[id].has_machine) return id;
  throw Error(
      fmt::format("protocol {}, as loaded, has no role {}", role.protocol.name(), role.role));
}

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
