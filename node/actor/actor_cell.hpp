#pragma once

#include <list>
#include <set>

#include "actor/hosted_type.hpp"
#include "base/charge.hpp"
#include "base/id_table.hpp"
#include "role/performer.hpp"
#include "role/thread_context.hpp"

namespace troupe::detail {

class ActorTable;

/// The runtime's side of one actor: its turns outside any role, and the hooks of its own life. Its
/// roles, timers and queued messages keep it alive.
class ActorCell final : public Performer, public ActorTask, public TableHook {
 public:
  /// Passes on what the actor's constructor throws.
  ActorCell(ActorTable& table, const HostedType& type, std::uint64_t id);
  ~ActorCell() override;

  /// The actor whose code is running, or null.
  static ActorCell* running(const Scheduler& scheduler);

  [[nodiscard]] ThreadContext& context() const;
  [[nodiscard]] const HostedType& type() const { return type_; }
  [[nodiscard]] ActorRef ref() const;
  [[nodiscard]] std::uint64_t id() const override { return id_; }
  [[nodiscard]] const std::string& type_name() const override { return type_.name(); }
  [[nodiscard]] bool has_quit() const override { return has_quit_; }
  [[nodiscard]] bool has_timers() const override { return agenda_ && !agenda_->timers.empty(); }
  [[nodiscard]] bool is_in_destructor() const { return life_ == Life::ending; }

  /// Asks the `join` hook, which may not wait, and passes on what it throws.
  bool joins(const Invitation& invitation);
  /// Gives the actor a turn, if only for `started`.
  void wake();
  /// Gives it a turn for the action, after those posted before. If the action throws, the actor's
  /// sessions fail. The charge lasts until the action begins.
  void post(std::function<void()> action, Charge charge = {});
  /// A function, to be called once, that posts the action.
  std::function<void()> callback_for(std::function<void()> action);
  /// Its code is about to wait for that session's outcome. If that code is `started`, the roles
  /// which the outcome depends on cannot wait for it in turn.
  void on_wait_for(const SessionId& session);
  TimerId after(Duration delay, std::function<void()> action);
  void cancel_timer(TimerId timer);
  void keep_alive();
  void quit();
  /// Calls the `stopping` hook in a later turn.
  void tell_of_stop();

 private:
  enum class Life : std::uint8_t { made, starting, started, ending };

  struct Posted {
    std::function<void()> action;
    Charge charge;
  };
  /// What an actor that only plays roles never needs.
  struct Agenda {
    std::list<Posted> posted;
    std::set<TimerId> timers;
    /// Turns that came while `started` was waiting.
    std::size_t held_turns = 0;
    /// The last session that `started` has waited for.
    std::optional<SessionId> awaited;
    /// Lives while some function of `callback_for`, or the action that it posted, does.
    std::weak_ptr<void> callbacks;
  };

  void run() noexcept override;
  [[nodiscard]] Performer& performer() override { return *this; }
  [[nodiscard]] const std::string* actor_type() const override { return &type_.name(); }
  [[nodiscard]] bool has_callbacks() const override;
  bool holds_back(const LocalSession& session) override;
  void ensure_started() override;

  Agenda& agenda();
  void take_turn();
  void release_held();
  [[nodiscard]] std::vector<Ref<RoleState>> roles() const;
  void abandon_roles(const std::string& how) const;

  ActorTable& table_;
  const HostedType& type_;
  const std::uint64_t id_;
  std::unique_ptr<Agenda> agenda_;
  Life life_ = Life::made;
  bool has_held_roles_ = false;
  bool is_kept_alive_ = false;
  bool has_quit_ = false;
};

}  // namespace troupe::detail
