#include "session/roster.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"
#include "base/invariant.hpp"

namespace troupe::detail {

namespace {

// The introduced roles come last, in the order of their bits.
std::size_t introduced_role_count(const protocols::Instance& instance) {
  const std::uint32_t last = instance.outline().roles.back().introduced_bit;
  return last == kNone ? 0 : std::size_t{last} + 1;
}

// Only the creator may take part without a role.
bool has_idle_party(const StartRecord& record) {
  boost::container::small_vector<bool, 8> has_roles(record.parties.size());
  for (const StartRecord::Grant& grant : record.grants) has_roles[grant.party] = true;
  return std::find(has_roles.begin() + 1, has_roles.end(), false) != has_roles.end();
}

}  // namespace

Roster::Roster(const protocols::Instance& instance)
    : instance_(instance),
      entries_(instance.slots().size()),
      declared_slot_count_(static_cast<std::uint32_t>(count_declared_slots(instance))),
      lineages_(lineage_count() > 0 ? std::make_unique<Lineage[]>(lineage_count()) : nullptr) {}

void Roster::check(const StartRecord& record) const {
  const auto is_placed = [&](const auto& grant) { return grant.party < record.parties.size(); };
  if (record.grants.size() != declared_slot_count() || record.parties.empty() ||
      record.parties.size() > declared_slot_count() + 1 ||
      !std::all_of(record.grants.begin(), record.grants.end(), is_placed) ||
      has_idle_party(record)) {
    throw DecodeError("a start record does not fit its protocol");
  }
}

void Roster::start(const StartRecord& record, PartyId own_party) {
  TROUPE_INVARIANT(party_count_ == 0 && own_party < record.parties.size());
  own_party_ = own_party;
  party_count_ = static_cast<std::uint32_t>(record.parties.size());
  const auto& slots = instance_.slots();
  for (Slot slot = 0; slot < entries_.size(); ++slot) {
    Slot declared = slot;
    while (slots[declared].introducer != kNone) declared = slots[declared].introducer;
    const StartRecord::Grant& grant = record.grants[declared];
    entries_[slot].party = grant.party;
    creator_has_roles_ |= grant.party == kCreator;
    if (declared != slot) continue;
    entries_[slot].actor = grant.actor;
    entries_[slot].actor_type = clean_text(grant.type, limits::kNameBytes);
  }
}

std::string Roster::roles_of(PartyId party, const std::function<bool(Slot)>& chosen) const {
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::string> names;
  for (Slot slot = 0; slot < declared_slot_count() && names.size() <= kMostNamed; ++slot) {
    if (party_of(slot) != party || (chosen && !chosen(slot))) continue;
    names.push_back(names.size() < kMostNamed ? name_of(slot) : "...");
  }
  return text::join(names, ", ");
}

bool Roster::has_begun(RoleAddress role) const {
  const Lineage& lineage = lineages_[lineage_of(role.slot)];
  return role.incarnation < lineage.next || lineage.ahead.contains(role.incarnation);
}

void Roster::on_introduced(RoleAddress role) {
  TROUPE_INVARIANT(is_here(role.slot) && !has_begun(role));
  Lineage& lineage = lineages_[lineage_of(role.slot)];
  if (role.incarnation != lineage.next) {
    lineage.ahead.insert(role.incarnation);
    return;
  }
  while (lineage.ahead.erase(++lineage.next) != 0) {
  }
}

bool Roster::on_retired(Slot slot, std::uint32_t below) {
  return std::exchange(lineages_[lineage_of(slot)].retired_below, below) != below;
}

void Roster::refuse_impostor() { throw Error("it acted as a role that it does not hold"); }

void Roster::check_plays_elsewhere(Slot slot) const {
  if (slot >= entries_.size() || is_here(slot)) refuse_impostor();
}

Slot Roster::author_of(const MessageRecord& record) const {
  check_plays_elsewhere(record.from.slot);
  if (record.to.slot >= entries_.size() || !is_here(record.to.slot)) {
    throw Error("it sent to a role that is not here");
  }
  if ((lineage_of(record.from.slot) != kNone) != (record.from.incarnation != 0)) {
    throw Error("its incarnation is wrong");
  }
  if (record.known != nullptr && record.known->size() > introduced_role_count(instance_)) {
    throw Error("it counts more introduced roles than there are");
  }
  if (record.payload.size() > limits::kPayloadBytes) throw Error("a payload is past the limit");
  return record.from.slot;
}

Slot Roster::author_of(const CreditRecord& record) const {
  check_plays_elsewhere(record.reader.slot);
  if (record.sender.slot >= entries_.size()) throw Error("it credited a role that does not exist");
  return record.reader.slot;
}

Slot Roster::author_of(const RetiredRecord& record) const {
  check_plays_elsewhere(record.slot);
  if (lineage_of(record.slot) == kNone) throw Error("it retired a declared role");
  return record.slot;
}

}  // namespace troupe::detail
