#pragma once

#include <map>
#include <span>
#include <vector>

#include "projection/automaton.hpp"

namespace troupe::protocols {

class Introductions;

/// What one role's machine says of the protocol's introduced slots.
class Lineages {
 public:
  using Id = std::uint32_t;

  /// The incarnations of one slot.
  struct Lineage {
    Slot slot = kNone, introducer = kNone;
    std::uint32_t bit = 0;
    /// Its numbers rise in the protocol's order. Those that several introducers give need not.
    bool is_ordered = true;
    /// Where it is introduced once for each incarnation of another, it takes that one's number.
    /// Roles that can count in order need not know.
    Id leader = kNone;
    /// The machine's own role is born in its scope; and is it, or was brought in through it.
    bool is_inherited = false, is_ancestor = false;
    /// Open rounds may each have their own incarnation; and it takes part in them.
    bool is_per_round = false, names_rounds = false;
  };

  Lineages(const Layout& layout, const Automaton& automaton);

  /// First one for each introduced role, by its bit. That of a group has no slot, and the members
  /// in whose scopes this role acts come after.
  [[nodiscard]] const std::vector<Lineage>& all() const { return all_; }
  [[nodiscard]] std::uint32_t role_count() const { return role_count_; }
  /// kNone for a declared slot, and for a member with which this role has nothing to do.
  [[nodiscard]] Id of(Slot slot) const;
  [[nodiscard]] std::span<const Id> around(ScopeId scope) const {
    return scope == kNone ? std::span<const Id>() : around_[scope];
  }
  [[nodiscard]] std::span<const Id> around(const Edge& edge) const {
    return around(automaton_.link_of(edge).scope);
  }
  /// The bits of the roles that this one may be meeting in another branch, so that what a message
  /// outside their scope says of them is out of date or ahead.
  [[nodiscard]] std::uint32_t unsettled_at(const Edge& edge) const {
    return unsettled_[automaton_.link_of(edge).region];
  }
  [[nodiscard]] bool is_in_round(const Edge& edge) const {
    return automaton_.regions[automaton_.link_of(edge).region].is_copied;
  }
  [[nodiscard]] bool names_rounds() const { return names_rounds_; }
  [[nodiscard]] Slot self() const { return automaton_.self; }

 private:
  void add_lineages(const Layout& layout, const Introductions& introductions);
  void add_scopes();
  void find_leaders(const Layout& layout, const Introductions& introductions);
  void find_round_names(const Layout& layout, const Introductions& introductions);
  void find_unsettled();

  const Automaton& automaton_;
  std::vector<Lineage> all_;
  std::map<Slot, Id> ids_;
  std::vector<std::vector<Id>> around_;   ///< By scope.
  std::vector<std::uint32_t> unsettled_;  ///< By region.
  std::uint32_t role_count_ = 0;
  bool names_rounds_ = false;
};

}  // namespace troupe::protocols
