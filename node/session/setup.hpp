#pragma once

#include "session/session_state.hpp"

namespace troupe::detail {

/// A cast that has been checked against its protocol. Making one needs no scheduler thread.
struct Plan {
  /// Throws Error for a cast that cannot be right.
  Plan(Protocol protocol, Cast cast);

  Protocol protocol;
  std::shared_ptr<const protocols::Instance> instance;
  Cast cast;
  /// For each role, its place among the cast's players, or kNone if it is left open.
  std::vector<std::uint32_t> player_of;
};

/// The creator's side of casting: it invites until every slot has an offer, then starts the
/// session.
class Setup {
 public:
  /// Makes the session; `begin` then sends the first invitations.
  static Ref<SessionState> prepare(Worker& worker, SessionId id, Plan plan);
  Setup(SessionState& session, Plan plan);
  ~Setup();

  /// Each of these may start or fail the session, and so destroy this object.
  void begin();
  /// Returns false if the offer is not wanted.
  bool on_offer(const OfferRecord& offer, Peer* from);
  void on_decline(const DeclineRecord& decline);
  /// The explanation is empty if nobody consumes the invitation.
  void on_returned(Slot slot, std::string_view explanation);
  void on_peer_lost(const Peer& peer);
  void invite_again();

  /// Releases the offers, since the session will not start.
  void withdraw();

 private:
  friend class Probe;

  struct Seat {
    std::uint64_t ticket = 0;
    std::uint64_t actor = 0;  ///< 0 while the seat is open.
    Involvement peer;
    std::string type;
    std::string refusal;
    TimePoint retry_at = TimePoint::max();
    std::uint32_t attempts = 0;
  };

  [[nodiscard]] const Player* player_at(Slot slot) const;
  [[nodiscard]] Seat* open_seat(Slot slot, std::uint64_t ticket);
  void invite(Slot slot);
  void route(Slot slot, const InviteRecord& record, const Player* player);
  void retry_after(Seat& seat, Duration delay);
  void on_timer();
  void give_up(Slot slot, bool is_late);
  void conclude();
  void start_session();

  SessionState& session_;
  Worker& worker_;
  Plan plan_;
  std::vector<Seat> seats_;
  std::size_t open_seats_;
  TimePoint began_;
  TimePoint next_retry_ = TimePoint::max();
  TimerId timer_;
  std::optional<Failure> failure_;
  bool inviting_ = false;
};

}  // namespace troupe::detail
