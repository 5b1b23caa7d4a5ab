#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "projection/local.hpp"

namespace troupe::protocols {

/// The named fields that a role has seen on every path to the place being projected. A field is
/// kept once for each peer, since a message to or from a group has a value for each member.
class Knowledge {
 public:
  using Sighting = std::pair<FieldId, Slot>;

  Knowledge(Part& part, Diagnostics& diagnostics) : part_(part), diagnostics_(diagnostics) {}

  /// Learns a message's fields, and returns its guard, or kNone if it needs none.
  std::uint32_t guard(const Term& message, Slot peer, const Unroller& unroller);

  [[nodiscard]] std::size_t mark() const { return order_.size(); }
  /// Forgets, and returns, what was learnt since the mark.
  std::set<Sighting> rewind(std::size_t mark);
  void learn(const Sighting& sighting);

  /// Projects one branch of a choice or `par`.
  template <class Visit>
  void within_branch(const Visit& visit) {
    branch_marks_.push_back(mark());
    multicast_ = {};
    visit();
    multicast_ = {};
    branch_marks_.pop_back();
  }

 private:
  /// The statement that this role has just sent, which may go on to further receivers.
  struct Multicast {
    const std::vector<FieldId>* fields = nullptr;
    Slot first_receiver = kNone;
  };

  void add_repeats(const std::vector<FieldId>& fields, Slot receiver, Guard& guard);
  std::uint32_t cell(const Sighting& sighting);
  std::uint32_t recall(const Assertion::Input& input, Slot peer);

  Part& part_;
  Diagnostics& diagnostics_;
  std::set<Sighting> seen_;
  std::vector<Sighting> order_;
  std::map<Sighting, std::uint32_t> cells_;
  std::vector<std::size_t> branch_marks_;
  Multicast multicast_;
  std::optional<std::set<FieldId>> shared_;
};

}  // namespace troupe::protocols
