#pragma once

#include "session/session_state.hpp"

namespace troupe::detail {

/// Watches one scheduler thread, for tracing and reports. Its methods may not wait.
class Observer {
 public:
  virtual ~Observer() = default;

  /// May set the session's `is_traced`.
  virtual void on_session_started(SessionState& session) = 0;
  /// Only for traced sessions. The payload is encoded, and empty for an act that has none.
  virtual void on_step(const RoleState& role, const Edge& edge, std::string_view payload) = 0;
  virtual void on_session_ended(const SessionState& session) = 0;
  virtual void on_violation(const Violation& violation) = 0;
  /// The running actor waits, for as long as the result lives: for a session, or with none for
  /// something that ends by itself.
  virtual std::shared_ptr<void> on_wait(std::optional<SessionId> /*session*/) { return nullptr; }
};

}  // namespace troupe::detail
