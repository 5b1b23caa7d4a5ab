#pragma once

#include <troupe/detail/role_binding.hpp>

namespace troupe::detail {

/// One role of an actor type, with the code for its messages at hand.
class BoundRole {
 public:
  /// `place` is its number among the type's roles.
  BoundRole(RoleBinding binding, std::uint32_t place)
      : binding_(std::move(binding)),
        place_(place),
        by_signature_(binding_.protocol.outline().signatures.size()) {
    for (const Inbound& message : binding_.inbound) {
      const std::uint32_t signature = message.type->ids.signature;
      if (signature != protocols::kNone) by_signature_.at(signature).push_back(message);
    }
    for (const std::vector<Inbound>& alike : by_signature_) {
      sole_.push_back(alike.size() == 1 ? alike.data() : nullptr);
    }
  }
  BoundRole(BoundRole&&) = default;

  [[nodiscard]] const RoleBinding& binding() const { return binding_; }
  [[nodiscard]] const Protocol& protocol() const { return binding_.protocol; }
  [[nodiscard]] const std::string& name() const {
    return protocol().outline().roles[binding_.role].name;
  }
  [[nodiscard]] std::uint32_t place() const { return place_; }

  /// Several only if several roles send that signature, and none in the dynamic API.
  [[nodiscard]] const std::vector<Inbound>& inbound(protocols::SignatureId signature) const {
    return by_signature_[signature];
  }
  /// Null unless `inbound` has just one.
  [[nodiscard]] const Inbound* sole_inbound(protocols::SignatureId signature) const {
    return sole_[signature];
  }
  /// For the end of a child session. Null in the dynamic API.
  [[nodiscard]] const Inbound* inbound_return() const {
    return binding_.inbound.empty() ? nullptr : binding_.inbound.data();
  }

 private:
  RoleBinding binding_;
  std::uint32_t place_;
  std::vector<std::vector<Inbound>> by_signature_;
  std::vector<const Inbound*> sole_;
};

}  // namespace troupe::detail
