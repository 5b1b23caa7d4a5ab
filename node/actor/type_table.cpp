#include "actor/type_table.hpp"

#include <fmt/core.h>

#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {

const HostedType* TypeTable::find(std::string_view name) const {
  const auto found = types_.find(name);
  return found != types_.end() ? found->second : nullptr;
}

const HostedType& TypeTable::named(std::string_view name) const {
  if (const HostedType* type = find(name)) return *type;
  throw Error(describe_unknown(name));
}

std::string TypeTable::describe_unknown(std::string_view name) const {
  const std::string shown = clean_text(name, limits::kNameBytes);
  std::vector<std::string> names;
  for (const auto& [known, type] : types_) names.push_back(known);
  return fmt::format("node {} hosts no actor type {}{}; it hosts {}", node_name_, shown,
                     text::suggestion(shown, names),
                     names.empty() ? "none" : text::join(names, ", "));
}

const HostedType* TypeTable::sole_player(const Protocol& protocol, protocols::RoleId role) const {
  const HostedType* found = nullptr;
  for (const auto& [name, type] : types_) {
    if (type->find_role(protocol, role) == nullptr) continue;
    if (found != nullptr) return nullptr;
    found = type;
  }
  return found;
}

const HostedType& TypeTable::unlisted(const UnlistedKey& key,
                                      const std::function<ActorType()>& make) {
  const auto found = unlisted_.find(key);
  return (found != unlisted_.end() ? found : unlisted_.emplace(key, make()).first)->second;
}

}  // namespace troupe::detail
