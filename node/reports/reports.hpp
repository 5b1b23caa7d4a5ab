#pragma once

#include <troupe/failure.hpp>

/// What scheduler threads tell those who look into them. docs/observing.md lists the topics.
namespace troupe::inspect {

inline constexpr std::string_view kExchange = "troupe.inspect";
/// Traces with payloads are asked for here, so that they take a right of their own.
inline constexpr std::string_view kPayloadExchange = "troupe.inspect.payloads";

/// A trace ends by itself unless it is asked for again within this time.
inline constexpr std::chrono::seconds kTraceLease{15};

/// The order is part of the wire format.
enum class Activity : std::uint8_t {
  unknown,    ///< It is played on another thread.
  uncast,     ///< Nobody has taken it yet.
  offered,    ///< It has been taken, and the session has not started.
  receiving,  ///< It can do nothing until a message comes.
  deferred,   ///< It may send, and none of its code is running.
  running,
  sleeping,
  suspended,  ///< In blocking work, or behind a congested link.
  awaiting_session,
  awaiting_credit,
  ended,
};

/// A place in `Page::names`.
using Name = std::uint32_t;

/// A transition that a role can take now.
struct MoveReport {
  bool is_read = false;
  std::uint32_t peer_slot = 0;
  std::string peer, label;
  std::string text;  ///< As `troupe fsm` prints it.
  std::string file;
  std::uint32_t line = 0;
  TROUPE_FIELDS(is_read, peer_slot, peer, label, text, file, line)
};

struct RoleReport {
  std::uint32_t slot = 0;
  Name name = 0, type = 0, node = 0, address = 0;
  /// The half of its id that violations show. The whole id would let the reader write to it.
  std::uint32_t actor = 0;
  std::uint8_t activity = 0;
  /// A timer, a deadline or blocking work will give its actor a turn.
  bool will_wake = false;
  std::uint64_t idle_ms = 0;
  std::vector<std::uint32_t> moves;  ///< Places in `Page::moves`.
  std::vector<SessionId> children;
  TROUPE_FIELDS(slot, name, type, node, address, actor, activity, will_wake, idle_ms, moves,
                children)
};

struct SessionReport {
  SessionId id;
  Name protocol = 0, phase = 0;
  std::vector<RoleReport> roles;
  TROUPE_FIELDS(id, protocol, phase, roles)
};

/// An actor waits for a session's outcome.
struct ActorWait {
  std::uint32_t actor = 0;
  SessionId session;
  TROUPE_FIELDS(actor, session)
};

/// The labels of a page's sessions. They go ahead of it, since 0.1 reads no further field in a
/// page.
using Labels = std::map<SessionId, std::string>;

/// Some of one thread's sessions. The asker calls for each next page, which bounds what is in
/// flight, and lets the thread run its roles in between.
struct Page {
  std::vector<std::string> names;
  std::vector<MoveReport> moves;
  std::vector<SessionReport> sessions;
  std::vector<ActorWait> actor_waits;
  bool is_last = false;
  TROUPE_FIELDS(names, moves, sessions, actor_waits, is_last)
};

}  // namespace troupe::inspect
