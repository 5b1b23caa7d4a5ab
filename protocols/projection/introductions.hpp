#pragma once

#include <map>
#include <set>

#include "validation/global.hpp"

namespace troupe::protocols {

/// How the introduce statements of a protocol lie in each other, and in its loops.
class Introductions {
 public:
  explicit Introductions(const GlobalProtocol& protocol);

  /// Whether `inner` is introduced once for each `outer`, and nowhere else.
  [[nodiscard]] bool are_paired(RoleId outer, RoleId inner) const;
  /// Whether the role's incarnations are numbered in the protocol's order.
  [[nodiscard]] bool is_ordered(RoleId role) const;
  /// Whether the role, or one that is introduced in its scope, takes part in an open round.
  [[nodiscard]] bool matters_in_rounds(RoleId role) const { return in_rounds_.contains(role); }
  /// Whether a projected file must keep the statement, to give the same answers.
  [[nodiscard]] bool is_evidence(const Term& term) const;

 private:
  struct Place {
    /// The introductions around a term, and of those the ones from which control must reach it,
    /// once.
    std::vector<const Term*> around, sure;
    bool is_in_loop = false, is_in_round = false;
  };

  void survey(const Term& term, Place place);

  const std::vector<RoleInfo>& roles_;
  std::map<RoleId, std::size_t> statements_;
  std::map<std::pair<RoleId, RoleId>, std::set<const Term*>> hosts_;
  std::set<RoleId> repeated_, in_rounds_;
  std::set<const Term*> in_round_evidence_;
};

}  // namespace troupe::protocols
