#pragma once

#include "role/role_snapshot.hpp"
#include "session/agreement.hpp"

/// Copies of one thread's state, for those who look into a node.
namespace troupe::detail {

class SessionShell;
class Worker;

/// A slot that no living role of this thread plays.
struct SlotSnapshot {
  enum class State : std::uint8_t { uncast, offered, elsewhere, ended };

  Slot slot = 0;
  State state = State::uncast;
  std::uint64_t actor = 0;
  std::string actor_type{}, node{}, address{};
};

/// What it points to lasts as long as the session.
struct SessionSnapshot {
  SessionId id;
  std::string protocol;
  const protocols::Instance* instance = nullptr;
  SessionPhase phase = SessionPhase::forming;
  std::string label{};
  /// While it forms, and at its creator: since when.
  std::optional<TimePoint> casting_began{};
  /// Those of this thread, where its roles run.
  std::string node{}, address{};
  std::vector<RoleSnapshot> roles{};
  /// At the creator the whole cast, and elsewhere those that the roles here can deal with now.
  std::vector<SlotSnapshot> others{};
};

struct TypeSnapshot {
  std::string name;
  std::uint64_t actors = 0;
  std::vector<std::string> roles{};  ///< Such as `Purchase.Seller`.
  std::string exchange{};            ///< Empty unless this thread takes its invitations.
};

SessionSnapshot snapshot_of(const SessionShell& session, std::size_t most_roles);
std::vector<TypeSnapshot> snapshot_of_types(Worker& worker);

}  // namespace troupe::detail
