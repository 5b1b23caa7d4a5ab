#pragma once

#include <array>
#include <forward_list>
#include <map>
#include <troupe/detail/monitor.hpp>

#include "session/actor_cell.hpp"
#include "session/records.hpp"

namespace troupe::detail {

using protocols::Edge;
using protocols::kNone;
using protocols::Slot;

class Setup;

enum class SessionPhase : std::uint8_t {
  forming,  ///< Roles are being offered and granted.
  running,
  closing,  ///< Sends are dropped, and roles read what is left.
  failing,  ///< Roles stand still until the cause is settled.
  ended,
};

/// A scheduler thread that created the session or runs some of its roles.
struct Party {
  Involvement peer;
  bool has_roles = false;
  bool done = false;
  bool closed = false;
  bool gone = false;
  std::uint64_t accepted = 0;
  std::vector<std::uint64_t> connects;
};

/// Where one slot is played.
struct Place {
  Peer* peer = nullptr;  ///< Null for this thread.
  /// The role, if it is here and has not ended. Before the start, the first of a chain of offers.
  Ref<RoleState> role;
  std::uint32_t party = 0;
  std::uint64_t actor = 0;
  std::string actor_type;
};

/// The incarnations of one introduced slot. They all run on their introducer's thread.
struct Lineage {
  std::uint32_t newest = 0;
  std::uint32_t retired_below = 1;
  std::map<std::uint32_t, Ref<RoleState>> living;
  /// Messages that overtook their receiver's introduction.
  std::map<std::uint32_t, std::vector<std::pair<RoleAddress, ParcelPtr>>> unborn;
  std::size_t unborn_bytes = 0;
};

/// One session as one scheduler thread sees it.
///
/// Once it has started no party leads it: each tells all others when its roles are done. Only the
/// cause of a failure goes through one party, the first that lives, so that all get the same.
class SessionState final : public Counted {
 public:
  struct Step {
    const Edge* edge = nullptr;
    const protocols::Machine* machine = nullptr;
    Slot slot = 0;
  };

  /// The creator is null if it is this thread.
  SessionState(Worker& worker, SessionId id, Protocol protocol,
               std::shared_ptr<const protocols::Instance> instance, Peer* creator);
  ~SessionState() override;

  [[nodiscard]] Peer* creator() const { return parties[0].peer.get(); }
  [[nodiscard]] const std::string& slot_name(Slot slot) const {
    return instance->slots()[slot].name;
  }
  [[nodiscard]] const std::string& node_name(Slot slot) const;
  [[nodiscard]] ActorRef actor_at(Slot slot) const;
  [[nodiscard]] RoleState* role_at(RoleAddress address) const;
  /// The roles of this thread that have not ended.
  [[nodiscard]] std::vector<Ref<RoleState>> local_roles() const;

  /// The slot's machine as that version of the protocol has it, kept as long as the session.
  const protocols::Machine& machine_for(const Protocol& version, Slot slot);

  // Forming (session_forming.cpp).
  [[nodiscard]] bool was_created_by(Peer* inviter, const InviteRecord& invite) const;
  [[nodiscard]] bool wants_offer(Slot slot, const HostedType& type) const;
  [[nodiscard]] bool has_granted(Slot slot, std::uint64_t actor) const;
  void add_offer(Slot slot, ActorCell& actor, std::uint32_t binding, std::string_view arguments);
  void drop_offer(Slot slot, std::uint64_t actor);
  void hold_early(Peer& from, std::string_view record);
  /// Returns false if it grants this thread a role that was not offered.
  bool start(const StartRecord& record);

  // Carrying messages (session_routing.cpp).
  void receive(const MessageRecord& record, Peer& from);
  void receive(const CreditRecord& record, Peer& from);
  void receive(const RetiredRecord& record, Peer& from);
  void send(const MessageRecord& record, protocols::LabelId label);
  void deliver(RoleAddress from, RoleAddress to, ParcelPtr parcel);
  /// Whether the protocol has no such message between the two roles, anywhere. A close excuses
  /// any other message that is left unread.
  [[nodiscard]] bool is_foreign(Slot from, Slot to, const Parcel& parcel) const;
  void return_credit(RoleAddress reader, RoleAddress sender, std::uint32_t amount);
  void introduce(Slot slot, RoleState& role);
  void note_step(const Step& step) { recent[steps++ % recent.size()] = step; }

  // Ending (session_ending.cpp).
  void receive(const DoneRecord& record, Peer& from);
  void receive(const CloseRecord& record, Peer& from);
  void receive(const FailRecord& record, Peer& from);
  void receive(const EndRecord& record, Peer& from);
  void count_connect(Slot to);
  void count_accept();
  /// A role counts as active unless it has ended or rests at an initial accept.
  void role_became_active();
  void role_became_inactive();
  void role_ended(RoleState& role, bool was_active);
  void close();
  /// Whether everything that was sent before the close has arrived.
  [[nodiscard]] bool is_drained() const;
  void fail(Failure cause);
  void fail(const Violation& violation);
  [[nodiscard]] bool needs_this_node() const;
  void fail_for_shutdown();
  /// Ends the session on this thread alone.
  void end_unheard();

  // Losing a party (session_losses.cpp).
  void on_peer_lost(Peer& peer, std::string_view cause);
  /// For a role that is about to wait, once `has_lost_party`.
  void fail_if_stranded(const RoleState& role);

  Worker& worker;
  const SessionId id;
  SessionPhase phase = SessionPhase::forming;
  bool was_closed = false;
  bool is_traced = false;
  bool has_lost_party = false;
  const Protocol protocol;
  const std::shared_ptr<const protocols::Instance> instance;
  std::vector<Party> parties;
  std::vector<Place> places;
  /// One for each introduced role, by `RoleInfo::introduced_bit`.
  std::vector<Lineage> lineages;
  std::unique_ptr<Failure> failure;
  std::uint32_t steps = 0;
  std::array<Step, 4> recent;

  /// At the creator only: the casting while it lasts, and who wants the outcome.
  std::unique_ptr<Setup> setup;
  std::weak_ptr<SessionWatch> watch;
  Ref<RoleState> caller;
  std::uint32_t call_site = kNone;

  /// The place of an introduced slot's lineage, or kNone for a declared slot.
  [[nodiscard]] std::uint32_t lineage_of(Slot slot) const;

 private:
  struct EarlyRecords {
    Involvement from;
    std::string bytes;
  };

  [[nodiscard]] Party* party_of(const Peer& peer);
  void check_holder(Slot slot, const Peer& peer) const;
  void place_grants(const StartRecord& record);
  std::vector<EarlyRecords> take_early();
  void take_in_early(Peer& from, std::string_view records);
  void release_unborn(Lineage& lineage, RoleAddress from, const Parcel& parcel);
  void deliver_to_absent(RoleAddress from, RoleAddress to, ParcelPtr parcel);
  void retire(RoleAddress address);
  void reconsider(Slot slot);
  template <class Record>
  void tell_others(const Record& record);
  void stir_roles();
  void report_done();
  void complete_if_all_done();
  void propose_failure();
  void end();
  void leave();
  void vanish();
  void ask_who_started();
  void fail_for_loss(std::uint32_t party, std::string_view cause);
  void fail_if_miscounted();
  [[nodiscard]] std::string roles_of(std::uint32_t party) const;

  std::unique_ptr<std::vector<EarlyRecords>> early_;
  std::forward_list<std::shared_ptr<const protocols::Instance>> other_instances_;
  std::uint32_t own_party_ = 0;
  std::uint32_t living_roles_ = 0;
  std::uint32_t active_roles_ = 0;
  bool has_left_ = false;
};

}  // namespace troupe::detail
