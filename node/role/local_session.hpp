#pragma once

#include <forward_list>

#include "role/history.hpp"
#include "role/local_roles.hpp"
#include "role/thread_context.hpp"
#include "session/agreement.hpp"

namespace troupe::detail {

/// One session as the roles of one thread see it. It turns what they do into events for the roster
/// and the agreement. The runtime derives from it, and does whatever involves another thread.
class LocalSession : public Counted<LocalSession> {
 public:
  virtual ~LocalSession();

  [[nodiscard]] ThreadContext& context() const { return context_; }
  [[nodiscard]] const SessionId& id() const { return agreement_.session(); }
  /// The user's name for the session, or an empty string.
  [[nodiscard]] std::string_view label() const { return label_ ? *label_ : std::string_view(); }
  [[nodiscard]] const Protocol& protocol() const { return protocol_; }
  [[nodiscard]] const protocols::Instance& instance() const { return *instance_; }
  [[nodiscard]] const Roster& roster() const { return roster_; }
  [[nodiscard]] const Agreement& agreement() const { return agreement_; }
  [[nodiscard]] SessionPhase phase() const { return agreement_.phase(); }
  [[nodiscard]] const LocalRoles& roles() const { return roles_; }
  [[nodiscard]] History& history() { return history_; }
  [[nodiscard]] const History& history() const { return history_; }
  [[nodiscard]] const std::string& name_of(Slot slot) const { return roster_.name_of(slot); }
  [[nodiscard]] const std::string& label_text(protocols::LabelId label) const {
    return instance_->outline().labels[label];
  }
  /// The slot's machine as that version of the protocol has it, kept as long as the session.
  const protocols::Machine& machine_for(const Protocol& version, Slot slot);
  [[nodiscard]] const protocols::Machine& machine_of(const History::Step& step) const;
  /// Empty for an introduced role that is not here.
  [[nodiscard]] ActorRef actor_at(RoleAddress role) const;
  [[nodiscard]] bool is_traced() const { return is_traced_; }
  void set_traced(bool is_traced) { is_traced_ = is_traced; }

  void introduce(RoleState& role);
  void on_role_active() { agreement_.on_role_active(); }
  void on_role_inactive() { carry_out(agreement_.on_role_inactive()); }
  void on_role_ended(RoleState& role, bool was_active);
  void on_connect(Slot to) { agreement_.on_connect(to); }
  void on_accept() { agreement_.on_accept(); }
  void close() { carry_out(agreement_.close()); }
  void fail(Failure cause) { carry_out(agreement_.fail(std::move(cause))); }
  void fail(const Violation& violation);
  /// For a slot whose party is gone. The cause reads on from "node X, which plays P, ".
  void fail_for_loss(Slot slot, std::string_view cause);
  /// For a role that is about to wait, once a party has been lost.
  void fail_if_stranded(const RoleState& role);
  /// Ends the session on this thread alone, because the node stops.
  void end_unheard();
  /// Returns the cost of all that is now held for that slot.
  std::size_t hold_for_unborn(RoleAddress to, LocalRoles::Early message) {
    return roles_.hold_for_unborn(to, std::move(message));
  }

  /// Each goes to the party of the slot that it is for, which is not this one.
  virtual void transmit(const MessageRecord& record) = 0;
  virtual void transmit(const CreditRecord& record) = 0;
  /// To every other party that has roles.
  virtual void transmit(const RetiredRecord& record) = 0;
  /// Whether the way to a slot of another party is too full for a payload of that size.
  [[nodiscard]] virtual bool is_congested(Slot to, std::size_t payload_bytes) const = 0;
  virtual void stir_on_room(RoleState& role) = 0;
  [[nodiscard]] virtual const std::string& address_of(PartyId party) const = 0;
  [[nodiscard]] virtual const std::string& node_name_of(PartyId party) const = 0;
  /// Whether a role of this thread created it by a call.
  [[nodiscard]] virtual bool is_child() const = 0;
  /// The session of that role. Only for a child, until it has ended.
  [[nodiscard]] virtual const SessionId& parent() const = 0;
  virtual void cancel_child(const SessionId& child) = 0;

 protected:
  LocalSession(ThreadContext& context, SessionId id, Protocol protocol,
               std::shared_ptr<const protocols::Instance> instance, std::string_view label);

  /// Begins the roles that this thread was granted.
  void begin(const StartRecord& record, PartyId own_party, std::span<const Ref<RoleState>> roles);
  /// Every incarnation of the slot below that one has ended.
  void on_retired(Slot slot, std::uint32_t below);
  [[nodiscard]] Agreement& mutable_agreement() { return agreement_; }

  virtual void carry_out(const Agreement::Effects& effects) = 0;
  /// The session has ended, and so have all of its roles here.
  virtual void on_roles_ended() = 0;

 private:
  ThreadContext& context_;
  const Protocol protocol_;
  const std::shared_ptr<const protocols::Instance> instance_;
  const std::unique_ptr<const std::string> label_;
  std::forward_list<std::shared_ptr<const protocols::Instance>> other_instances_;
  Roster roster_;
  Agreement agreement_;
  LocalRoles roles_;
  [[no_unique_address]] History history_;
  bool is_traced_ = false;
};

}  // namespace troupe::detail
