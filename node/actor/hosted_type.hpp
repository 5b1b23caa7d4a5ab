#pragma once

#include <troupe/registry.hpp>

#include "role/bound_role.hpp"

namespace troupe::detail {

/// An actor type as a node holds it. It never changes, and all the node's threads share it.
class HostedType {
 public:
  /// Throws Error for a name that cannot be one.
  explicit HostedType(ActorType type);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_one_per_node() const { return instances_ == Instances::one_per_node; }
  [[nodiscard]] const std::vector<BoundRole>& roles() const { return roles_; }
  /// Null if it does not play that role in that version of the protocol.
  [[nodiscard]] const BoundRole* find_role(const Protocol& protocol, protocols::RoleId role) const;
  /// By names. Of several versions, the one with that digest if there is one.
  [[nodiscard]] const BoundRole* find_role(std::string_view protocol, std::string_view role,
                                           std::string_view digest) const;
  [[nodiscard]] std::unique_ptr<ActorBase> make() const;

 private:
  std::string name_;
  Instances instances_;
  std::function<std::unique_ptr<ActorBase>()> make_;
  std::vector<BoundRole> roles_;
};

}  // namespace troupe::detail
