#pragma once

#include <set>
#include <troupe/registry.hpp>

#include "scheduler/ref.hpp"
#include "scheduler/scheduler.hpp"
#include "session/channels.hpp"

namespace troupe::detail {

class Worker;

/// An actor type as a node holds it.
struct HostedType : ActorType {
  explicit HostedType(ActorType type);

  /// The place of a role among `roles`, or kNone.
  [[nodiscard]] std::uint32_t find_role(const Protocol& protocol, protocols::RoleId role) const;

  /// For each role, and each signature of its protocol: the messages with that signature, which are
  /// several only if several roles send it.
  std::vector<std::vector<std::vector<Inbound>>> inbound;
};

/// The runtime's side of one actor. Its roles, timers and queued messages keep it alive.
class ActorCell final : public Counted, public Occupant {
 public:
  /// Passes on what the actor's constructor throws.
  ActorCell(Worker& worker, const HostedType& type, std::uint64_t id);
  ~ActorCell() override;

  static ActorCell& of(const ActorBase& actor) { return actor.cell(); }

  [[nodiscard]] ActorRef ref() const;
  /// Runs `started` the first time.
  void ensure_started() {
    if (!std::exchange(started_, true)) object->started();
  }
  /// Gives the actor a turn outside any role. If the action throws, the actor's sessions fail.
  void post(std::function<void()> action);
  TimerId after(Duration delay, std::function<void()> action);
  void cancel_timer(TimerId timer);
  void keep_alive();
  void quit();
  [[nodiscard]] bool has_quit() const { return has_quit_; }

  Worker& worker;
  const HostedType& type;
  const std::uint64_t id;
  std::unique_ptr<ActorBase> object;
  /// The roles that have been offered or are running, a list for each of the type's roles.
  std::vector<AutoUnlinkList<RoleState>> roles;

 private:
  friend class Probe;

  void abandon_roles(const std::string& how);

  std::unique_ptr<std::set<TimerId>> timers_;
  bool started_ = false;
  bool kept_alive_ = false;
  bool has_quit_ = false;
};

/// The text of the exception that is being handled.
std::string current_exception_text();

}  // namespace troupe::detail
