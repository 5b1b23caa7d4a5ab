#pragma once

#include <map>
#include <set>

#include "role/role_state.hpp"

namespace troupe::detail {

class Worker;

/// Sends the steps of one thread's chosen sessions to those who have asked for them.
class Tracer {
 public:
  explicit Tracer(Worker& worker) : worker_(worker) {}

  /// Starts the asker's trace, or renews it with a new choice. Throws Error for one too many.
  void start(const std::string& asker, std::uint64_t id, const Value& choice, bool with_payloads);
  void stop(const std::string& asker);

  void on_session_started(LocalSession& session);
  void on_step(RoleState& role, const Edge& edge, const Payload& payload);
  void on_session_ended(const LocalSession& session);
  void on_violation(const Violation& violation);

 private:
  struct Trace {
    [[nodiscard]] bool chooses(const LocalSession& session) const;

    std::uint64_t id = 0;
    std::vector<std::string> protocols, id_prefixes;
    std::optional<std::string> label;
    bool with_payloads = false;
    TimerId lease;
    std::set<SessionId> sessions;
    std::string pending;
    /// Events are numbered, so that the asker can count those that never reach it.
    std::uint64_t pending_count = 0, total_count = 0;
  };

  void follow(const std::string& asker, Trace& trace, LocalSession& session, bool is_late);
  void release(const std::set<SessionId>& sessions);
  void emit(const std::string& asker, Trace& trace, std::string_view kind, const SessionId& session,
            const Value::Map& fields);
  void flush(const std::string& asker, Trace& trace);

  Worker& worker_;
  std::map<std::string, Trace> traces_;
  bool flush_is_due_ = false;
};

}  // namespace troupe::detail
