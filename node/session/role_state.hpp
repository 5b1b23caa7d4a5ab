#pragma once

#include <list>

#include "session/session_state.hpp"

namespace troupe::detail {

inline constexpr std::string_view kNoArguments = "\x90";

/// A message on its way out: a typed value, or else an encoded payload.
struct Outgoing {
  protocols::LabelId label = kNone;
  std::string_view label_text;  ///< Needed only for a label that the protocol lacks.
  const MessageType* type = nullptr;
  void* value = nullptr;
  std::size_t weight = 0;
  std::string_view payload;
};

/// A message that the monitor has passed and stepped over.
struct Incoming {
  ParcelPtr parcel;
  const Edge* edge = nullptr;
  /// For a typed role, whose parcel then holds a value of this type.
  const Inbound* inbound = nullptr;
};

/// Which messages a direct-style `receive` takes: with no types, any.
struct Wanted {
  std::span<const MessageType* const> types;
  std::optional<std::int64_t> member;
};

/// Whether the role in this slot waits for the edge, rather than taking it of its own accord.
inline bool is_read(const Edge& edge, Slot own) {
  return edge.kind == ActionKind::receive || edge.kind == ActionKind::accept ||
         edge.kind == ActionKind::call_return ||
         (edge.kind == ActionKind::call && edge.peer != own);
}

/// One actor's part in one session: its monitor, its queues, and the turns in which its code runs.
///
/// A message's path is many small functions, whose calls would cost as much as their work. So those
/// where it begins are flattened, and those that a message seldom needs are marked `noinline`.
class RoleState final : public Counted, public Task, public AutoUnlinkHook {
 public:
  RoleState(SessionState& session, RoleAddress address, ActorCell& actor, std::uint32_t binding,
            std::string_view arguments);
  ~RoleState() override;

  [[nodiscard]] const std::string& name() const { return session->slot_name(address.slot); }
  /// The slot of `B` or `W[3]`. Throws ViolationError if there is none.
  [[nodiscard]] Slot slot_named(std::string_view role) const;
  /// The incarnation of a slot that this role deals with now, or will once it takes the edge.
  [[nodiscard]] RoleAddress address_of(Slot slot, const Edge* edge = nullptr) const {
    return {slot, has_lineages_ ? incarnation_of(slot, edge) : 0};
  }
  [[nodiscard]] ActorRef actor_of(Slot slot, const Edge* edge = nullptr) const;

  [[nodiscard]] std::string_view arguments() const {
    return arguments_ ? *arguments_ : kNoArguments;
  }

  // Turns (role_turns.cpp).
  void begin();
  void run() noexcept override;
  /// Something that the role may be waiting for has happened.
  void stir();
  void queue_action(std::function<void(Role&)> action, bool when_ready);
  /// The role's actor cannot go on. `how` reads on from the role's name.
  void abandon(const std::string& how);
  void sleep(Duration duration);
  void defer(bool always) { (always ? defers_always_ : deferred_) = true; }
  void close();

  // Sending (role_sending.cpp).
  void send(Slot to, const Outgoing& message);
  void send_value(Slot to, const MessageType& type, void* value, std::size_t weight);
  void disconnect(Slot from);
  ActorRef introduce(const Player& player);
  SessionId call(std::string_view protocol, Cast cast);
  void child_ended(const SessionState& child);
  void add_credit(RoleAddress reader, std::uint32_t amount);

  // Reading (role_reading.cpp).
  void arrive(RoleAddress from, Peer* source, ParcelPtr parcel);
  Incoming receive(const Wanted& wanted);
  Message to_message(Incoming& incoming);
  [[nodiscard]] bool has_readable();
  /// Some incarnations of the slot have ended, which may make a later one's message the next.
  void reconsider(Slot slot);

  Worker& worker;
  const Ref<SessionState> session;
  const Ref<ActorCell> actor;
  const RoleBinding& binding;
  const RoleAddress address;
  protocols::Monitor monitor;
  Channels channels;
  const Edge* last_edge = nullptr;
  TimePoint last_step_at;
  Slot last_sender = kNone;
  bool wants_room = false;
  Ref<RoleState> next_offer;

 private:
  friend class Probe;

  enum class Phase : std::uint8_t { offered, granted, running, ended };

  struct Action {
    std::function<void(Role&)> run;
    bool when_ready;
  };
  struct Deadline {
    const Edge* edge;
    TimerId timer;
    bool is_due = false;
  };
  /// What most roles never need, kept apart so that an idle role is small.
  struct Extras {
    std::list<Action> actions;
    std::size_t eager_actions = 0;
    std::list<Deadline> deadlines;
    std::size_t due_deadlines = 0;
    KnownIncarnations known;
    std::vector<SessionId> children;
  };

  Extras& extras();
  void schedule();
  template <class Code>
  void perform(const Code& code);
  void handle_exception();
  void start();
  void run_actions();
  void read_messages();
  void check_nothing_owed();
  void object_to_debt() const;
  void hand_to_dynamic_actor(Incoming& incoming);
  void settle();
  void update_rest();
  void finish();
  [[nodiscard]] bool is_running() const {
    return phase_ == Phase::running && session->phase == SessionPhase::running;
  }
  [[nodiscard]] bool may_read() const {
    return phase_ == Phase::running && session->phase < SessionPhase::failing;
  }
  /// Throws if the session or the role is over, once the cause is settled.
  void check_may_act();
  void wait();
  void share_thread(std::size_t most_steps);

  void step(const Edge& edge, std::string_view payload = {});
  void wake_held();
  void update_deadlines(const Edge* taken);
  void raise_timeouts();
  [[nodiscard]] std::uint32_t incarnation_of(Slot slot, const Edge* edge) const;
  void learn_incarnations(const Edge& edge, const Parcel* parcel, RoleAddress sender);

  [[nodiscard]] const Edge* find_send(Slot to, protocols::LabelId label) const;
  void wait_for_credit(Slot to, protocols::LabelId label);
  [[nodiscard]] std::string_view label_of(const Outgoing& message) const;
  void check_send(Slot to, const Edge* edge, const Outgoing& message, std::string_view payload,
                  std::size_t size) const;
  /// Throws when monitors enforce.
  void object_to(const Violation& violation) const;
  const Edge& edge_for_act(ActionKind kind, Slot peer, std::string_view label);
  void notify_players(RecordKind kind, std::uint32_t call_site, const SessionState* child);

  [[nodiscard]] const Edge* edge_for(const Channel& channel) const;
  [[nodiscard]] const Edge* edge_for_notice(const Channel& channel) const;
  [[nodiscard]] bool is_next_incarnation(const Channel& channel, const Edge* edge) const;
  [[nodiscard]] protocols::Verdict judge(const Channel& channel) const;
  Channel* next_readable(const Wanted& wanted, const Edge*& edge);
  bool next(const Wanted& wanted, Incoming& incoming);
  [[nodiscard]] bool matches(const Wanted& wanted, const Edge& edge) const;
  void check_can_come(const Wanted& wanted) const;
  ParcelPtr take(Channel& channel);
  bool admit(RoleAddress from, Incoming& incoming);
  bool admit_notice(RoleAddress from, Incoming& incoming);
  bool admit_by_payload(RoleAddress from, Incoming& incoming);
  void step_over(RoleAddress from, const Incoming& incoming, std::string_view payload = {});
  void reject_head(Channel& channel);
  void fail_for_flood(Slot sender);
  [[nodiscard]] const Inbound* inbound_for(const Edge& edge) const;
  void admit_return(Incoming& incoming);
  void reject(const Violation& violation);
  void reject_foreign_messages();

  const std::vector<std::vector<Inbound>>& inbound_;
  const std::unique_ptr<const std::string> arguments_;
  std::unique_ptr<Extras> extras_;
  Signal signal_;
  std::uint32_t active_turns_ = 0;
  std::uint32_t turns_awaiting_credit_ = 0;
  std::uint32_t steps_since_wait_ = 0;
  /// A child session's first turns are nested. One that goes on takes its place in the queue.
  std::uint8_t nested_turns_left_ = 0;
  Phase phase_ = Phase::offered;
  const bool is_direct_;
  const bool has_lineages_;
  const bool has_timeouts_;
  bool scheduled_ = false;
  bool resting_ = false;
  bool returned_ = false;
  bool deferred_ = false;
  bool defers_always_ = false;
};

}  // namespace troupe::detail
