#include "validation/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "syntax/limits.hpp"

namespace troupe::protocols {
namespace {

void add_members(Layout& layout, RoleId role, const Unroller& unroller) {
  const RoleInfo& info = layout.protocol->outline.roles[role];
  const Position position = layout.protocol->role_positions[role];
  Layout::Members members{static_cast<Slot>(layout.slots.size()), 1, 0};
  if (info.is_group) {
    const Range& range = layout.protocol->ranges[role];
    members.low = unroller.value(range.low);
    const std::int64_t high = unroller.value(range.high);
    std::int64_t span = 0;
    if (high < members.low) {
      throw Fault(position,
                  fmt::format("the group {}[{}..{}] has no members", info.name, members.low, high));
    }
    if (__builtin_sub_overflow(high, members.low, &span) || span >= kGroupSize) {
      throw Fault(position, fmt::format("the group {}[{}..{}] passes the limit of {} members",
                                        info.name, members.low, high, kGroupSize));
    }
    members.count = static_cast<std::uint32_t>(span + 1);
  }
  if (layout.slots.size() + members.count > kParticipants) {
    throw Fault(position,
                fmt::format("the protocol passes the limit of {} participants", kParticipants));
  }
  layout.members.push_back(members);
  for (std::uint32_t at = 0; at < members.count; ++at) {
    const std::int64_t index = members.low + at;
    layout.slots.push_back(
        {role, index, info.is_group ? fmt::format("{}[{}]", info.alias, index) : info.alias,
         info.introducer == kNone ? kNone : layout.slot_of(info.introducer, index)});
  }
}

// Evaluates every index, so that later stages need not doubt one, and lists the call sites.
class IndexProver {
 public:
  IndexProver(Layout& layout, Diagnostics& diagnostics)
      : layout_(layout), diagnostics_(diagnostics), unroller_(layout) {}

  void sequence(const std::vector<Term>& terms) {
    count(layout_.protocol->position());
    for (const Term& term : terms) {
      try {
        if (std::find(faulty_.begin(), faulty_.end(), &term) == faulty_.end()) prove(term);
      } catch (const LimitFault&) {
        throw;
      } catch (const Fault& fault) {
        if (diagnostics_.full() || faulty_.size() >= kDiagnostics)
          throw LimitFault(fault.position(), fault.what());
        diagnostics_.error(fault);
        faulty_.push_back(&term);
      }
    }
  }

 private:
  void count(Position position) {
    if (++layout_.statements <= kUnrolledStatements) return;
    throw LimitFault(
        position,
        fmt::format("once ranges are unrolled, the protocol passes the limit of {} statements",
                    kUnrolledStatements));
  }

  void prove(const Term& term) {
    count(term.position);
    const auto visit = [&](const std::vector<Term>& terms) { sequence(terms); };
    for (const RoleRef& role : term.roles) require_member(role);
    switch (term.kind) {
      case Term::Kind::choice:
        for (const Term& branch : term.body) prove_branch(branch, unroller_.slot(term.roles[0]));
        return;
      case Term::Kind::parallel:
      case Term::Kind::parallel_each:
        return unroller_.for_each_branch(term, visit);
      case Term::Kind::each:
        return unroller_.for_each_value(term, [&] { sequence(term.body); });
      case Term::Kind::same_value:
        if (unroller_.value(term.range.low) == unroller_.value(term.range.high)) return;
        throw Fault(term.position, "this group is not as large as the role that it is passed for");
      default:
        require_different(term);
        if (term.kind == Term::Kind::call) add_site(term);
        if (!term.body.empty()) sequence(term.body);
    }
  }

  void prove_branch(const Term& branch, Slot chooser) {
    if (branch.kind == Term::Kind::block) return sequence(branch.body);
    unroller_.for_each_value(branch, [&] {
      count(branch.position);
      if (require_member(branch.roles[0]) != chooser) prove_branch(branch.body[0], chooser);
    });
  }

  [[nodiscard]] std::string written(const RoleRef& role) const {
    return fmt::format("{}[{}]", layout_.protocol->outline.roles[role.role].alias,
                       to_text(*role.index));
  }

  Slot require_member(const RoleRef& role) const {
    if (const Slot slot = unroller_.slot(role); slot != kNone) return slot;
    const Layout::Members& members = layout_.members[role.role];
    throw Fault(
        role.position,
        fmt::format("{} is out of range: its index reaches {}, and the members are {} to {}",
                    written(role), unroller_.value(role.index), members.low,
                    members.low + (members.count - 1)));
  }

  void require_different(const Term& term) const {
    for (std::size_t second = 1; second < term.roles.size(); ++second) {
      if (!term.roles[second].index) continue;
      const Slot slot = unroller_.slot(term.roles[second]);
      for (std::size_t first = 0; first < second; ++first) {
        if (unroller_.slot(term.roles[first]) != slot) continue;
        throw Fault(term.roles[second].position,
                    fmt::format("{} and {} must be different roles, but both are {}",
                                written(term.roles[first]), written(term.roles[second]),
                                layout_.name(slot)));
      }
    }
  }

  void add_site(const Term& term) {
    const std::vector<Slot> existing = unroller_.slots(term);
    const auto site = static_cast<std::uint32_t>(layout_.calls.size());
    if (!layout_.sites.emplace(std::pair(term.ordinal, existing), site).second) return;
    if (site >= kMachineSize)
      throw LimitFault(term.position,
                       fmt::format("this passes the limit of {} calls", kMachineSize));
    CallSite added{term.id, {}};
    auto next = existing.begin();
    for (const RoleId player : layout_.protocol->outline.calls[term.id].players) {
      added.players.push_back(player == kNone ? kNone : *next++);
    }
    layout_.calls.push_back(std::move(added));
    layout_.first_like.push_back(alike_.emplace(std::pair(term.id, existing), site).first->second);
  }

  Layout& layout_;
  Diagnostics& diagnostics_;
  Unroller unroller_;
  std::vector<const Term*> faulty_;
  std::map<std::pair<CallId, std::vector<Slot>>, std::uint32_t> alike_;
};

}  // namespace

Slot Layout::slot_of(RoleId role, std::int64_t index) const {
  if (role >= members.size()) return kNone;
  const auto& [first, count, low] = members[role];
  if (!protocol->outline.roles[role].is_group) return first;
  const std::uint64_t place = static_cast<std::uint64_t>(index) - static_cast<std::uint64_t>(low);
  return place < count ? first + static_cast<Slot>(place) : kNone;
}

std::optional<Layout> lay_out(const GlobalProtocol& protocol, const Parameters& parameters,
                              Diagnostics& diagnostics) {
  const std::size_t errors = diagnostics.error_count();
  Layout layout;
  layout.protocol = &protocol;
  layout.parameters = parameters;
  try {
    const Unroller unroller(layout);
    for (RoleId role = 0; role < protocol.outline.roles.size(); ++role)
      add_members(layout, role, unroller);
    IndexProver(layout, diagnostics).sequence(protocol.body.body);
  } catch (const Fault& fault) {
    diagnostics.error(fault);
  }
  if (diagnostics.error_count() != errors) return std::nullopt;
  return layout;
}

std::string to_text(const Parameters& parameters) {
  std::vector<std::string> parts;
  for (const auto& [name, value] : parameters) parts.push_back(fmt::format("{}={}", name, value));
  return text::join(parts, ", ");
}

Unroller::Unroller(const Layout& layout)
    : layout_(layout), values_(layout.protocol->variables.size()) {
  const std::vector<std::string>& names = layout.protocol->outline.parameters;
  for (std::size_t at = 0; at < names.size(); ++at) values_[at] = layout.parameters.at(names[at]);
}

Slot Unroller::slot(const RoleRef& role) const {
  return role.index ? layout_.slot_of(role.role, value(role.index))
                    : layout_.members[role.role].first;
}

std::vector<Slot> Unroller::slots(const Term& term) const {
  std::vector<Slot> result;
  for (const RoleRef& role : term.roles) result.push_back(slot(role));
  return result;
}

}  // namespace troupe::protocols
