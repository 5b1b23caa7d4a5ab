#pragma once

#include "survey.hpp"

/// Says who waits for whom, in words that the text, the JSON and the dashboard share.
namespace troupe::inspect {

/// A role whose turn it is.
struct Debt {
  const RoleView* role = nullptr;
  /// Such as `price to B`; several if it has a choice. Empty if it has only to read or return.
  std::vector<std::string> messages;
  std::string file;
  std::uint32_t line = 0;
};

std::vector<Debt> debts_of(const SessionView& session);
/// `Shop.scr:9: S (Seller#1f3a9c07 on node n1) owes price to B; it deferred the send`.
std::string describe(const Debt& debt);
std::string describe(const Wait& wait);

/// The roles from which this one can read next.
std::vector<std::string> awaited_by(const RoleView& role);
std::string_view name_of(Activity activity);
/// `deadlocked`, `silent`, `stalled`, or else the phase.
std::string_view state_of(const SessionView& session);
/// The first digits, which is how the commands show and take a session.
std::string short_id(const SessionId& id);

}  // namespace troupe::inspect
