#pragma once

#include <boost/container/small_vector.hpp>
#include <memory>
#include <variant>

#include "session/roster.hpp"

namespace troupe::detail {

enum class SessionPhase : std::uint8_t {
  forming,  ///< Roles are being offered and granted.
  running,
  closing,  ///< Sends are dropped, and roles read what is left.
  failing,  ///< Roles stand still until the cause is settled.
  ended,
};

/// One party's side of agreeing on how a session ends. It does no I/O. Each event returns the
/// effects to carry out, in order.
///
/// No party leads: each tells all others when its roles are done. Only the cause of a failure goes
/// through one party, the first that lives, so that all get the same.
class Agreement {
 public:
  static constexpr PartyId kEveryOtherParty = kNone;

  /// Send a record to a party.
  struct Tell {
    PartyId to;
    std::variant<DoneRecord, CloseRecord, FailRecord, EndRecord, StartRecord> record;
  };
  /// This party has found a cause of failure, which may yet give way to another's.
  struct Report {
    Failure::Cause cause;
    std::string message;
    bool had_started;
  };
  /// The session has begun to close, so no more credit comes.
  struct ForgiveCredit {};
  /// What the roles here wait for may never come now.
  struct WakeRoles {};
  /// Counts of connects disagree, and only a role here could put them right. If none has a message
  /// to read, call `fail_for_miscount`.
  struct CheckReaders {
    PartyId gone;
  };
  /// The outcome is settled.
  struct End {};
  using Effect = std::variant<Tell, Report, ForgiveCredit, WakeRoles, CheckReaders, End>;
  using Effects = boost::container::small_vector<Effect, 2>;

  Agreement(SessionId session, const Roster& roster) : session_(session), roster_(roster) {}

  /// Once the roster has started.
  void start(std::uint32_t roles_here);

  /// A role counts as active unless it has ended or rests at an initial accept.
  void on_role_active();
  Effects on_role_inactive();
  void on_connect(Slot to);
  void on_accept();
  Effects close();
  Effects fail(Failure cause);
  /// For a party that `is_gone`. The cause reads on from "node X, which plays P, ".
  Effects fail_for_loss(PartyId party, std::string_view cause);
  Effects fail_for_miscount(PartyId gone);
  /// Ends the session for this party alone, by this cause unless it has one.
  Effects end_unheard(std::optional<Failure> cause);

  Effects on_record(PartyId from, const DoneRecord& record);
  Effects on_record(PartyId from, const CloseRecord& record);
  /// These two throw DecodeError for a failure that cannot be read.
  Effects on_record(PartyId from, const FailRecord& record);
  Effects on_record(PartyId from, const EndRecord& record);
  /// A party that said it was done fails nothing by going. But a connect can wake a role that
  /// rests, so the session fails later if a role does turn to that party.
  Effects on_party_lost(PartyId party, std::string_view node, std::string_view cause);

  [[nodiscard]] const SessionId& session() const { return session_; }
  [[nodiscard]] SessionPhase phase() const { return phase_; }
  /// Null unless the session is failing or has failed.
  [[nodiscard]] const Failure* failure() const { return failure_.get(); }
  [[nodiscard]] bool was_closed() const { return was_closed_; }
  /// Whether everything that was sent before the close has arrived.
  [[nodiscard]] bool is_drained() const;
  [[nodiscard]] std::uint32_t active_roles() const { return active_roles_; }
  [[nodiscard]] bool has_lost_party() const { return has_lost_party_; }
  [[nodiscard]] bool is_gone(PartyId party) const { return parties_[party].is_gone(); }
  [[nodiscard]] bool is_done(PartyId party) const { return parties_[party].is_done; }

 private:
  struct Party {
    [[nodiscard]] bool is_gone() const { return lost_node != nullptr; }

    bool is_done = false;
    bool has_closed = false;
    std::uint64_t accepted = 0;
    std::vector<std::uint64_t> connects;
    std::unique_ptr<const std::string> lost_node;
  };

  [[nodiscard]] Party& own() { return parties_[roster_.own_party()]; }
  void tell_others(Effects& effects, auto record) const;
  void complete_if_all_done(Effects& effects);
  void check_miscount(Effects& effects) const;
  void begin_failing(Effects& effects, Failure cause);
  [[nodiscard]] Failure loss_of(PartyId party, std::string_view cause) const;
  void propose_failure(Effects& effects);
  void announce_failure(Effects& effects);
  void end(Effects& effects);

  const SessionId session_;
  const Roster& roster_;
  boost::container::small_vector<Party, 1> parties_;
  std::unique_ptr<const Failure> failure_;
  std::uint32_t active_roles_ = 0;
  SessionPhase phase_ = SessionPhase::forming;
  bool was_closed_ = false;
  bool has_lost_party_ = false;
};

}  // namespace troupe::detail
