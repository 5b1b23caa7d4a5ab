#include "projection/knowledge.hpp"

#include <fmt/core.h>

#include "projection/shared_fields.hpp"

namespace troupe::protocols {

std::uint32_t Knowledge::guard(const Term& message, Slot peer, const Unroller& unroller) {
  if (!message.conditions) return kNone;
  const GlobalProtocol& protocol = *part_.layout->protocol;
  Guard result;
  if (const std::optional<Assertion>& assertion = message.conditions->assertion) {
    result.assertion = &*assertion;
    for (const Assertion::Input& input : assertion->inputs) {
      result.arguments.push_back(input.index            ? unroller.value(input.index)
                                 : input.place == kNone ? recall(input, peer)
                                                        : 0);
    }
  }
  const std::vector<FieldId>& fields = message.conditions->fields;
  for (std::uint32_t place = 0; place < fields.size(); ++place) {
    if (fields[place] == kNone) continue;
    const Sighting sighting{protocol.canonical(fields[place]), peer};
    if (!protocol.fields[sighting.first].is_kept) continue;
    learn(sighting);
    result.keeps.emplace_back(place, cell(sighting));
  }
  if (result.assertion == nullptr && result.keeps.empty()) return kNone;
  if (!result.keeps.empty() && unroller.slot(message.roles[0]) == part_.self)
    add_repeats(fields, peer, result);
  part_.guards.push_back(std::move(result));
  return static_cast<std::uint32_t>(part_.guards.size() - 1);
}

void Knowledge::add_repeats(const std::vector<FieldId>& fields, Slot receiver, Guard& guard) {
  if (multicast_.fields == nullptr || *multicast_.fields != fields) {
    multicast_ = {&fields, receiver};
    return;
  }
  const Layout& layout = *part_.layout;
  if (!shared_) shared_ = shared_fields(layout);
  const Slot first = multicast_.first_receiver;
  for (const auto& kept : guard.keeps) {
    const FieldId field = layout.protocol->canonical(fields[kept.first]);
    if (!shared_->contains(field)) continue;
    guard.repeats.push_back({kept.first, cell({field, first}), layout.protocol->fields[field].name,
                             layout.name(first)});
  }
}

std::set<Knowledge::Sighting> Knowledge::rewind(std::size_t mark) {
  std::set<Sighting> forgotten;
  for (; order_.size() > mark; order_.pop_back()) forgotten.insert(seen_.extract(order_.back()));
  return forgotten;
}

void Knowledge::learn(const Sighting& sighting) {
  if (seen_.insert(sighting).second) order_.push_back(sighting);
}

std::uint32_t Knowledge::cell(const Sighting& sighting) {
  const auto [known, added] = cells_.emplace(sighting, part_.cells);
  if (added) ++part_.cells;
  return known->second;
}

// The value that passed between these two roles, if there is one, or else one that this role saw:
// under a range, that of the present member's branch.
std::uint32_t Knowledge::recall(const Assertion::Input& input, Slot peer) {
  const GlobalProtocol& protocol = *part_.layout->protocol;
  const FieldId field = protocol.canonical(input.field);
  if (seen_.contains({field, peer})) return cell({field, peer});
  const auto other = seen_.lower_bound({field, 0});
  if (other != seen_.end() && other->first == field) {
    std::size_t end = order_.size();
    for (auto mark = branch_marks_.rbegin(); mark != branch_marks_.rend(); end = *mark++) {
      for (std::size_t at = *mark; at < end; ++at) {
        if (order_[at].first == field) return cell(order_[at]);
      }
    }
    return cell(*other);
  }
  diagnostics_.error(
      input.position,
      fmt::format("{} has not seen {}; an assertion may use only names that both ends have seen",
                  part_.layout->name(part_.self), protocol.fields[field].name));
  return cell({field, peer});
}

}  // namespace troupe::protocols
