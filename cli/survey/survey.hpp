#pragma once

#include <deque>
#include <map>

#include "reports/enquiry.hpp"
#include "reports/reports.hpp"

/// The tools that look into a running system.
namespace troupe::inspect {

inline constexpr std::size_t kNoDeadlock = SIZE_MAX;

struct RoleView {
  [[nodiscard]] std::string actor_label() const;

  std::uint32_t slot = 0;
  std::string_view name, type, node, address;
  std::uint32_t actor = 0;
  Activity activity = Activity::unknown;
  bool will_wake = false;
  std::uint64_t idle_ms = 0;
  std::vector<const MoveReport*> moves;
  std::vector<SessionId> children;
};

/// One session, put together from what each of its threads said.
struct SessionView {
  SessionId id;
  std::string_view protocol, phase, label;
  std::vector<RoleView> roles;  ///< By slot.
  /// Since the last step of any role, unless no role's thread answered.
  std::optional<std::uint64_t> idle_ms;
  bool is_stalled = false;
  /// Only its creator told of it, and some role's thread gave no answer at all.
  bool is_silent = false;
  std::size_t deadlock = kNoDeadlock;
};

struct NodeView {
  struct Type {
    std::uint64_t actors = 0;
    std::vector<std::string> roles;
  };

  std::string name, version;
  std::uint64_t threads = 0, threads_heard = 0;
  std::map<std::string, std::uint64_t> counters;
  std::map<std::string, Type> types;
};

struct SeenViolation {
  std::uint64_t age_ms = 0;
  Violation violation;
};

/// A role that cannot go on before another one does.
struct Wait {
  const SessionView* session = nullptr;
  const RoleView* role = nullptr;
  const SessionView* awaited_session = nullptr;
  const RoleView* awaited_role = nullptr;
};

struct Deadlock {
  std::vector<const SessionView*> sessions;
  /// One for each role that holds a message back, with whom its actor waits for.
  std::vector<Wait> waits;
};

/// What the nodes on a bus said at about one moment. The views point into the survey itself.
struct Survey {
  Survey() = default;
  Survey(const Survey&) = delete;
  Survey& operator=(const Survey&) = delete;

  std::map<std::string, NodeView> nodes;  ///< By the address of the first thread.
  std::map<SessionId, SessionView> sessions;
  /// Deadlocked first, then silent, then the longest idle.
  std::vector<const SessionView*> ranked;
  std::vector<Deadlock> deadlocks;
  std::vector<SeenViolation> violations;  ///< The newest first.
  /// By a thread's address and an actor there.
  std::multimap<std::pair<std::string, std::uint32_t>, SessionId> actor_waits;
  /// The exchanges that threads take invitations from, and how many take from each.
  std::map<std::string, std::uint64_t> consumers;
  std::optional<BusReport> bus;
  bool reached_bus = false;
  /// Why the picture may be incomplete.
  std::vector<std::string> warnings;
  std::deque<Page> pages;
  Labels labels;
};

struct SurveyOptions {
  /// How long a thread has to begin its answer.
  std::chrono::milliseconds wait{1000};
  std::chrono::milliseconds stalled_after{1000};
};

/// Asks every thread, merges the answers, and finds stalls and deadlocks.
std::shared_ptr<const Survey> take_survey(Enquiry& enquiry, const SurveyOptions& options);
/// The machines of a session's roles, as their threads describe them.
Value::List ask_for_machines(Enquiry& enquiry, const SessionView& session,
                             std::chrono::milliseconds wait);

}  // namespace troupe::inspect
