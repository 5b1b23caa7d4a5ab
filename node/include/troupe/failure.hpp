#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <troupe/codec.hpp>
#include <vector>

namespace troupe {

/// 128 random bits that name one session.
struct SessionId {
  std::uint64_t high = 0;
  std::uint64_t low = 0;

  /// 32 hex digits.
  [[nodiscard]] std::string to_string() const;
  /// Throws DecodeError for anything else.
  static SessionId from_string(std::string_view digits);
  bool operator==(const SessionId&) const = default;
  auto operator<=>(const SessionId&) const = default;  // NOLINT(modernize-use-nullptr)
};

template <>
struct Codec<SessionId> {
  static void write(Writer& out, const SessionId& id);
  static SessionId read(Reader& in);
};

/// A role broke its protocol.
struct Violation {
  enum class Kind : std::uint8_t {
    wrong_label,     ///< The role never has this message for that peer.
    wrong_peer,      ///< The message is due, but to another role.
    wrong_order,     ///< The message belongs to another place in the protocol.
    wrong_payload,   ///< Its types are wrong, or its assertion fails.
    wrong_receive,   ///< The role waits for a message that cannot come next.
    wrong_close,     ///< `close()` where the protocol can still reach an end.
    forgotten_send,  ///< A handler returned while its branch could only send.
    early_end,       ///< The role returned, threw or was destroyed before its end.
    timeout,         ///< A message with `within` did not come in time.
  };

  Kind kind = Kind::wrong_label;
  SessionId session;
  std::string protocol;
  /// Who is at fault.
  std::string role, actor, node;
  /// The role whose monitor saw it. `allowed` and the line are from that role's point of view.
  std::string seen_by;
  std::string what;
  std::vector<std::string> allowed;
  std::string file;
  std::uint32_t line = 0;
  /// The session's last few actions on the scheduler thread that saw it, oldest first.
  std::vector<std::string> recent;
  /// See `Cast::label`.
  std::string session_label{};

  /// All of the above in one line, starting `file:line:`.
  [[nodiscard]] std::string describe() const;
  [[nodiscard]] Value to_value() const;
  static Violation from_value(const Value& value);
};

/// Why a session did not complete. Every role is given the same one.
struct Failure {
  enum class Cause : std::uint8_t {
    violation,
    cancelled,
    not_cast,      ///< Nobody took a role in time.
    child_failed,  ///< A session that a role called or waited for failed.
    node_lost,     ///< A node that the session needs died, or the bus was away too long.
    shutdown,
    limit,
  };

  Cause cause = Cause::cancelled;
  /// The role concerned, if there is one.
  std::string role;
  std::string message;
  /// Also set when a child session's violation is the root of it.
  std::optional<Violation> violation;

  [[nodiscard]] Value to_value() const;
  static Failure from_value(const Value& value);
};

std::string_view name_of(Violation::Kind kind);
std::string_view name_of(Failure::Cause cause);

/// Thrown in the role that errs. If it is not caught, the session fails.
class ViolationError : public Error {
 public:
  explicit ViolationError(Violation violation);
  [[nodiscard]] const Violation& violation() const { return *violation_; }

 private:
  std::shared_ptr<const Violation> violation_;
};

/// Thrown by a role's sends and waits once its session has failed.
class SessionFailed : public Error {
 public:
  explicit SessionFailed(Failure failure);
  [[nodiscard]] const Failure& failure() const { return *failure_; }

 private:
  std::shared_ptr<const Failure> failure_;
};

/// Thrown by a wait that the session's normal end has cut short. A role need not catch it.
class SessionClosed : public Error {
 public:
  SessionClosed() : Error("the session is closed") {}
};

}  // namespace troupe
