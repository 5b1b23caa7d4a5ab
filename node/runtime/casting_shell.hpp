#pragma once

#include "net/peer.hpp"
#include "session/casting.hpp"

namespace troupe::detail {

class SessionShell;
class Worker;

/// Carries out the effects of one session's Casting, and keeps its timer.
class CastingShell final : public Counted<CastingShell> {
 public:
  CastingShell(Worker& worker, SessionShell& session, Plan plan);
  ~CastingShell();

  [[nodiscard]] const Casting& state() const { return casting_; }
  /// Whoever's offer was taken for the slot.
  [[nodiscard]] const Peer& host_of(Slot slot) const { return *hosts_[slot]; }

  /// Each of these may start or fail the session.
  void begin();
  void on_offer(const OfferRecord& offer, Peer& from);
  void on_decline(const DeclineRecord& decline);
  /// The explanation is empty if nobody consumes the invitation.
  void on_returned(Slot slot, std::string_view explanation);
  void on_peer_lost(const Peer& peer);
  void on_bus_back();
  /// The session has ended without starting.
  void withdraw();

 private:
  /// `offer` is the one that has just come, if that was the event.
  struct Answering {
    const OfferRecord* offer = nullptr;
    Peer* from = nullptr;
  };

  void carry_out(const Casting::Effects& effects, Answering answering);
  void carry_out(const Casting::Effects& effects) { carry_out(effects, {}); }
  void invite(Slot slot);
  void start(const Casting::Start& start);
  void set_timer();

  Worker& worker_;
  SessionShell& session_;
  Casting casting_;
  boost::container::small_vector<Peer::Hold, 2> hosts_;
  TimerId timer_;
  /// This thread answers its own invitations at once, in the middle of other effects.
  int depth_ = 0;
};

}  // namespace troupe::detail
