#pragma once

#include <map>
#include <optional>
#include <troupe/detail/monitor.hpp>
#include <vector>

#include "validation/global.hpp"

namespace troupe::protocols {

/// A protocol's participants and call sites at given sizes.
struct Layout {
  struct Members {
    Slot first = 0;
    std::uint32_t count = 1;
    std::int64_t low = 0;
  };
  const GlobalProtocol* protocol = nullptr;
  Parameters parameters;
  std::vector<Members> members;  ///< By role.
  std::vector<SlotInfo> slots;
  std::vector<CallSite> calls;
  /// By call site: the first site with the same callee and players.
  std::vector<std::uint32_t> first_like;
  /// By a call statement's ordinal and its existing players.
  std::map<std::pair<std::uint32_t, std::vector<Slot>>, std::uint32_t> sites;
  /// Once ranges are unrolled.
  std::size_t statements = 0;

  [[nodiscard]] Slot slot_of(RoleId role, std::int64_t index) const;
  [[nodiscard]] const std::string& name(Slot slot) const { return slots[slot].name; }
};

/// Lays the protocol out and proves its indices, given a value for each of its parameters. Returns
/// nothing if it reported an error.
std::optional<Layout> lay_out(const GlobalProtocol& protocol, const Parameters& parameters,
                              Diagnostics& diagnostics);

/// `N=2, K=3`.
std::string to_text(const Parameters& parameters);

/// The values of the index variables during a walk over a protocol's terms.
class Unroller {
 public:
  explicit Unroller(const Layout& layout);

  [[nodiscard]] std::int64_t value(const ExpressionPtr& index) const {
    return evaluate_index(*index, values_);
  }
  [[nodiscard]] std::int64_t current(const Term& binder) const { return values_[binder.id]; }
  /// kNone for an index that is out of range.
  [[nodiscard]] Slot slot(const RoleRef& role) const;
  [[nodiscard]] std::vector<Slot> slots(const Term& term) const;

  template <class Visit>
  void with_value(const Term& binder, std::int64_t value, const Visit& visit) {
    const std::int64_t before = values_[binder.id];
    values_[binder.id] = value;
    visit();
    values_[binder.id] = before;
  }

  template <class Visit>
  void for_each_value(const Term& binder, const Visit& visit) {
    const std::int64_t high = value(binder.range.high);
    for (std::int64_t next = value(binder.range.low); next <= high; ++next) {
      with_value(binder, next, visit);
      if (next == high) break;
    }
  }

  /// Visits the statements of each branch of a choice, a `par` or a `par[i]`.
  template <class Visit>
  void for_each_branch(const Term& term, const Visit& visit, Slot chooser = kNone) {
    if (term.kind == Term::Kind::block) return visit(term.body);
    if (term.kind == Term::Kind::parallel_each)
      return for_each_value(term, [&] { visit(term.body); });
    if (term.kind == Term::Kind::pick) {
      return for_each_value(term, [&] {
        if (slot(term.roles[0]) != chooser) for_each_branch(term.body[0], visit, chooser);
      });
    }
    if (term.kind == Term::Kind::choice) chooser = slot(term.roles[0]);
    for (const Term& branch : term.body) for_each_branch(branch, visit, chooser);
  }

 private:
  const Layout& layout_;
  std::vector<std::int64_t> values_;
};

}  // namespace troupe::protocols
