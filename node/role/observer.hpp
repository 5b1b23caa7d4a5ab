#pragma once

#include <troupe/detail/monitor.hpp>
#include <troupe/failure.hpp>

#include "role/payload.hpp"

namespace troupe::detail {

class LocalSession;
class RoleState;

/// Watches one scheduler thread, for tracing and reports. Its methods may not wait, and being
/// watched changes nothing in how a message travels.
class Observer {
 public:
  virtual ~Observer() = default;

  /// May call the session's `set_traced`.
  virtual void on_session_started(LocalSession& session) = 0;
  /// Only for traced sessions.
  virtual void on_step(RoleState& role, const protocols::Edge& edge, const Payload& payload) = 0;
  virtual void on_session_ended(const LocalSession& session) = 0;
  virtual void on_violation(const Violation& violation) = 0;
  /// The running actor waits, for as long as the result lives: for a session, or with none for
  /// something that ends by itself.
  virtual std::shared_ptr<void> on_wait(std::optional<SessionId> /*session*/) { return nullptr; }
};

}  // namespace troupe::detail
