#pragma once

#include <map>

#include "actor/hosted_type.hpp"

namespace troupe::detail {

/// The node's actor types, as one of its threads knows them.
class TypeTable {
 public:
  using Types = std::map<std::string, const HostedType*, std::less<>>;

  TypeTable(const std::string& node_name, bool is_first_thread)
      : node_name_(node_name), is_first_thread_(is_first_thread) {}

  void add(const HostedType& type) { types_.emplace(type.name(), &type); }
  [[nodiscard]] const Types& all() const { return types_; }
  /// A one-per-node type lives on the first thread alone.
  [[nodiscard]] bool lives_here(const HostedType& type) const {
    return !type.is_one_per_node() || is_first_thread_;
  }

  [[nodiscard]] const HostedType* find(std::string_view name) const;
  /// Throws an Error with `describe_unknown`, if there is none.
  [[nodiscard]] const HostedType& named(std::string_view name) const;
  [[nodiscard]] std::string describe_unknown(std::string_view name) const;
  /// The only type that plays the role, or null if there are none or several.
  [[nodiscard]] const HostedType* sole_player(const Protocol& protocol,
                                              protocols::RoleId role) const;

  /// A protocol's digest, a role, and a number for the way in which the role is bound.
  using UnlistedKey = std::tuple<std::string, protocols::RoleId, std::uintptr_t>;
  /// A type that has no place among the others, and so gets no invitations. It is made on first
  /// use.
  const HostedType& unlisted(const UnlistedKey& key, const std::function<ActorType()>& make);

 private:
  const std::string& node_name_;
  const bool is_first_thread_;
  Types types_;
  std::map<UnlistedKey, HostedType> unlisted_;
};

}  // namespace troupe::detail
