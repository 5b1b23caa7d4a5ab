#pragma once

#include "base/id_table.hpp"
#include "runtime/lobby.hpp"
#include "runtime/origin.hpp"
#include "session/casting.hpp"

namespace troupe::detail {

class CastingShell;
class Worker;

/// Ties one session to this thread's peers: it turns their records into events, and carries out the
/// agreement's effects.
class SessionShell final : public LocalSession, public TableHook {
 public:
  /// Creates a session on this thread, and sends its first invitations.
  static void create(Worker& worker, SessionId id, Plan plan, Origin origin);
  /// One that this thread has been invited to. It enters the table with its first offer.
  SessionShell(Worker& worker, SessionId id, Protocol protocol,
               std::shared_ptr<const protocols::Instance> instance, std::string_view label,
               Peer& creator);
  ~SessionShell() override;

  [[nodiscard]] Peer& creator() const { return *parties_[kCreator]; }
  [[nodiscard]] bool has_handle() const { return !origin_.watch.expired(); }
  /// Null but at the creator, until the session starts.
  [[nodiscard]] CastingShell* casting() const { return casting_.get(); }
  /// Null once the session has started or ended.
  [[nodiscard]] Lobby* lobby() const { return lobby_.get(); }

  void add_offer(Ref<RoleState> role);
  void drop_offer(Slot slot, std::uint64_t actor);
  /// Returns false if it grants this thread a role that was not offered. Throws Error if it is
  /// wrong.
  bool start(const StartRecord& record);

  /// For a session that has started. Each throws Error for a record that is wrong.
  void receive(const MessageRecord& record, Peer& from);
  void receive(const CreditRecord& record, Peer& from);
  void receive(const RetiredRecord& record, Peer& from);
  void receive(const DoneRecord& record, Peer& from);
  template <class Record>
  void receive(const Record& record, Peer& from) {
    if (const PartyId party = party_of(from); party != kNone) {
      carry_out(mutable_agreement().on_record(party, record));
    }
  }
  void on_peer_lost(const Peer& peer, std::string_view cause);

  /// Whether some thread of this node plays a role in it, or has offered to.
  [[nodiscard]] bool needs_this_node() const;
  void fail_for_shutdown();
  /// Gives out the outcome of a session that has ended, even if some roles here have not.
  void leave();

  [[nodiscard]] const std::string& address_of(PartyId party) const override;
  [[nodiscard]] const std::string& node_name_of(PartyId party) const override;

 private:
  void transmit(const MessageRecord& record) override;
  void transmit(const CreditRecord& record) override;
  void transmit(const RetiredRecord& record) override;
  [[nodiscard]] bool is_congested(Slot to, std::size_t payload_bytes) const override;
  void stir_on_room(RoleState& role) override;
  [[nodiscard]] bool is_child() const override { return origin_.call_site != kNone; }
  [[nodiscard]] const SessionId& parent() const override { return origin_.caller->session().id(); }
  void cancel_child(const SessionId& child) override;
  void carry_out(const Agreement::Effects& effects) override;
  void on_roles_ended() override { leave(); }

  void apply(const Agreement::Tell& effect);
  void apply(const Agreement::Report& effect);
  void apply(const Agreement::ForgiveCredit& effect);
  void apply(const Agreement::WakeRoles& effect);
  void apply(const Agreement::CheckReaders& effect);
  void apply(const Agreement::End& effect);

  [[nodiscard]] Peer& peer_of(Slot slot) const { return *parties_[roster().party_of(slot)]; }
  /// kNone for a stranger.
  [[nodiscard]] PartyId party_of(const Peer& peer) const;
  void check_author(const auto& record, const Peer& from) const;
  PartyId meet_parties(const StartRecord& record);
  void take_in(const Lobby::EarlyRecord& record);

  Worker& worker_;
  boost::container::small_vector<Peer::Hold, 1> parties_;
  std::unique_ptr<Lobby> lobby_;
  Ref<CastingShell> casting_;
  Origin origin_;
  /// To a creator other than this thread, for the session and for its seats.
  [[no_unique_address]] Charge session_charge_;
  [[no_unique_address]] Charge seats_charge_;
  bool has_left_ = false;
};

}  // namespace troupe::detail
