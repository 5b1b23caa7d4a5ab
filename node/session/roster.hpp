#pragma once

#include <functional>
#include <set>

#include "session/plan.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

/// A party is a scheduler thread that created the session or runs some of its roles. They are
/// numbered as the start record lists them.
using PartyId = std::uint32_t;
inline constexpr PartyId kCreator = 0;

/// Who plays each slot of one session, and which incarnations of its introduced slots there are. It
/// does no I/O.
class Roster {
 public:
  struct Entry {
    PartyId party = kNone;
    /// Both are empty for an introduced slot, whose incarnations run at their introducer's party.
    std::uint64_t actor = 0;
    std::string actor_type;
  };

  /// Nobody plays anything until `start`.
  explicit Roster(const protocols::Instance& instance);

  /// Throws DecodeError for a record that does not fit the protocol.
  void check(const StartRecord& record) const;
  /// Takes the grants of a record that has passed `check`.
  void start(const StartRecord& record, PartyId own_party);

  [[nodiscard]] const protocols::Instance& instance() const { return instance_; }
  [[nodiscard]] std::size_t slot_count() const { return entries_.size(); }
  [[nodiscard]] std::size_t declared_slot_count() const { return declared_slot_count_; }
  [[nodiscard]] const std::string& name_of(Slot slot) const { return instance_.slots()[slot].name; }
  [[nodiscard]] const Entry& at(Slot slot) const { return entries_[slot]; }
  [[nodiscard]] PartyId party_of(Slot slot) const { return entries_[slot].party; }
  [[nodiscard]] bool is_here(Slot slot) const { return entries_[slot].party == own_party_; }

  [[nodiscard]] PartyId own_party() const { return own_party_; }
  [[nodiscard]] std::size_t party_count() const { return party_count_; }
  [[nodiscard]] bool has_roles(PartyId party) const {
    return party != kCreator || creator_has_roles_;
  }
  /// The first few of the party's declared roles that are chosen, for a message.
  [[nodiscard]] std::string roles_of(PartyId party,
                                     const std::function<bool(Slot)>& chosen = {}) const;

  [[nodiscard]] std::size_t lineage_count() const { return slot_count() - declared_slot_count_; }
  /// The place of an introduced slot among the introduced ones, or kNone for a declared slot.
  [[nodiscard]] std::uint32_t lineage_of(Slot slot) const {
    return slot < declared_slot_count() ? kNone
                                        : static_cast<std::uint32_t>(slot - declared_slot_count());
  }
  /// Both are for a slot of this party. The next is the first that has not begun.
  [[nodiscard]] std::uint32_t next_incarnation(Slot slot) const {
    return lineages_[lineage_of(slot)].next;
  }
  [[nodiscard]] bool has_begun(RoleAddress role) const;
  /// Every incarnation below this one has ended.
  [[nodiscard]] std::uint32_t retired_below(Slot slot) const {
    return lineages_[lineage_of(slot)].retired_below;
  }
  void on_introduced(RoleAddress role);
  /// Returns whether that is news.
  bool on_retired(Slot slot, std::uint32_t below);

  /// Each throws Error for a record that no honest party would send here. The party that holds the
  /// slot that it returns is the only one that may have sent it.
  [[nodiscard]] Slot author_of(const MessageRecord& record) const;
  [[nodiscard]] Slot author_of(const CreditRecord& record) const;
  [[nodiscard]] Slot author_of(const RetiredRecord& record) const;
  [[noreturn]] static void refuse_impostor();

 private:
  struct Lineage {
    std::uint32_t next = 1;
    /// Those above `next` that have begun, since one that takes another role's number may overtake.
    std::set<std::uint32_t> ahead;
    std::uint32_t retired_below = 1;
  };

  void check_plays_elsewhere(Slot slot) const;

  const protocols::Instance& instance_;
  std::vector<Entry> entries_;
  const std::uint32_t declared_slot_count_;
  std::uint32_t party_count_ = 0;
  /// Null if no role is introduced.
  const std::unique_ptr<Lineage[]> lineages_;
  PartyId own_party_ = kCreator;
  bool creator_has_roles_ = false;
};

}  // namespace troupe::detail
