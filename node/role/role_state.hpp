#pragma once

#include "role/action_queue.hpp"
#include "role/bound_role.hpp"
#include "role/deadlines.hpp"
#include "role/dependants.hpp"
#include "role/endpoint.hpp"
#include "role/local_session.hpp"
#include "role/performer.hpp"
#include "role/role_snapshot.hpp"
#include "role/turns.hpp"

namespace troupe::detail {

/// The runner of one actor's part in one session: it decides when the role's code has a turn, calls
/// its hooks, and judges how it ends. What the code does in a turn is in sending.hpp, reading.hpp
/// and acts.hpp.
///
/// A message's path is many small functions, whose calls would cost as much as their work. So those
/// where it begins are flattened, and those that a message seldom needs are marked `noinline`.
class RoleState final : public ActorTask, public Counted<RoleState>, public AutoUnlinkHook {
 public:
  /// The role is only offered until `begin`. The charge is for its start arguments.
  RoleState(LocalSession& session, RoleAddress address, Performer& actor, const BoundRole& bound,
            std::string_view arguments, Charge charge = {},
            const KnownIncarnations* inherited = nullptr);
  ~RoleState();

  [[nodiscard]] ThreadContext& context() const { return context_; }
  [[nodiscard]] LocalSession& session() const { return *session_; }
  [[nodiscard]] Performer& actor() const { return *actor_; }
  [[nodiscard]] const BoundRole& bound() const { return bound_; }
  /// What the actor's code is given.
  [[nodiscard]] Role& object() const { return *object_; }
  /// False while that is being made.
  [[nodiscard]] bool has_object() const { return object_ != nullptr; }
  [[nodiscard]] Endpoint& endpoint() { return endpoint_; }
  [[nodiscard]] const Endpoint& endpoint() const { return endpoint_; }
  [[nodiscard]] const protocols::Monitor& monitor() const { return endpoint_.monitor(); }
  [[nodiscard]] RoleAddress address() const { return endpoint_.address(); }
  [[nodiscard]] const std::string& name() const { return session_->name_of(address().slot); }
  [[nodiscard]] std::string_view arguments() const {
    return arguments_ ? arguments_->bytes : kNoArguments;
  }
  [[nodiscard]] Turns& turns() { return turns_; }
  [[nodiscard]] Dependants& dependants() { return extras().dependants; }
  [[nodiscard]] RoleSnapshot snapshot() const;

  [[nodiscard]] bool is_direct() const { return is_direct_; }
  [[nodiscard]] bool has_ended() const { return phase_ == Phase::ended; }
  [[nodiscard]] bool is_running() const {
    return phase_ == Phase::running && session_->phase() == SessionPhase::running;
  }
  [[nodiscard]] bool may_read() const {
    return phase_ == Phase::running && session_->phase() < SessionPhase::failing;
  }
  /// Whether it is held up in a call or by `started`, and no turn of its own is on its way.
  [[nodiscard]] bool is_held_up() const {
    return (turns_.active() > 0 || phase_ == Phase::granted) && !is_scheduled_;
  }
  /// Whether something other than a direct-style role's own code may move it on.
  [[nodiscard]] bool is_driven() const {
    return defers_always_ || turns_.active() > 1 || has_actions();
  }

  void begin();
  /// Something that the role may be waiting for has happened.
  void stir();
  void schedule();
  void arrive(RoleAddress from, ParcelPtr parcel);
  void queue_action(ActionQueue::Action action, bool when_ready);
  /// The role's actor cannot go on. `how` reads on from the role's name.
  void abandon(const std::string& how);
  /// Its session has ended.
  void on_session_ended();
  void cancel_children();

  /// Throws Error unless the caller is on the role's thread, while a call into its code lasts.
  void check_caller() const {
    if (!context_.is_current() || turns_.active() == 0) [[unlikely]] {
      check_unusual_caller();
    }
  }
  /// Throws if the session or the role is over, once the cause is settled.
  void check_may_act();
  /// As `Endpoint::step`.
  void step(const Edge& edge, const Payload& payload = {}, const Parcel* message = nullptr,
            RoleAddress sender = {});
  void defer(bool always) { (always ? defers_always_ : has_deferred_) = true; }
  /// At the end of a handler's turn.
  void check_nothing_owed() {
    if (!std::exchange(has_deferred_, false) && !defers_always_ && monitor().owes_action()) {
      object_to_debt();
    }
  }
  void raise_timeouts() {
    if (has_timeouts_) run_timeout_hooks();
  }
  /// The role has nothing to read, and is about to wait for a message.
  void become_idle();

 private:
  enum class Phase : std::uint8_t { offered, granted, running, ended };

  struct Arguments {
    std::string bytes;
    Charge charge;
  };
  /// What most roles never need, kept apart so that an idle role is small.
  struct Extras {
    ActionQueue actions;
    Deadlines deadlines;
    Dependants dependants;
  };

  void run() noexcept override;
  [[nodiscard]] Performer& performer() override { return *actor_; }
  [[nodiscard]] const std::string* actor_type() const override { return &actor_->type_name(); }

  Extras& extras();
  [[nodiscard]] bool has_actions() const { return extras_ && extras_->actions.size() > 0; }
  template <class Code>
  void perform(const Code& code);
  void handle_exception();
  void start();
  void run_actions();
  void run_handlers();
  void run_timeout_hooks();
  void object_to_debt() const;
  void check_unusual_caller() const;
  void follow_step(const Edge& edge);
  void update_deadlines(const Edge* taken);
  void update_rest();
  void settle();
  void finish();

  ThreadContext& context_;
  const Ref<LocalSession> session_;
  const Ref<Performer> actor_;
  const BoundRole& bound_;
  Endpoint endpoint_;
  Role* object_ = nullptr;
  std::unique_ptr<const Arguments> arguments_;
  std::unique_ptr<Extras> extras_;
  TimePoint last_step_at_;
  [[no_unique_address]] Turns turns_;
  /// A child session's first turns are nested. One that goes on takes its place in the queue.
  std::uint8_t nested_turns_left_ = 0;
  Phase phase_ = Phase::offered;
  const bool is_direct_;
  const bool has_timeouts_;
  bool is_scheduled_ = false;
  /// A turn came while a handler was waiting, perhaps for an action or a `within`.
  bool has_missed_turn_ = false;
  bool is_resting_ = false;
  bool has_returned_ = false;
  bool has_deferred_ = false;
  bool defers_always_ = false;
};

}  // namespace troupe::detail
