#pragma once

#include "base/auto_unlink.hpp"
#include "base/ref.hpp"
#include "role/role_objects.hpp"
#include "scheduler/scheduler.hpp"

namespace troupe::detail {

class LocalSession;

/// An actor, as its roles see it.
class Performer : public Counted<Performer> {
 public:
  /// What it has for each of its type's roles.
  struct Part {
    /// Those that have been offered or are running.
    AutoUnlinkList<RoleState> roles;
    RoleObjects objects;
  };

  virtual ~Performer();

  [[nodiscard]] ActorBase& object() const { return *object_; }
  [[nodiscard]] Part& part(std::uint32_t place) const { return parts_[place]; }

  [[nodiscard]] virtual std::uint64_t id() const = 0;
  [[nodiscard]] virtual const std::string& type_name() const = 0;
  [[nodiscard]] virtual bool has_quit() const = 0;
  [[nodiscard]] virtual bool has_timers() const = 0;
  /// Whether a timer or a `then` is pending, which may have kept a `Role`.
  [[nodiscard]] virtual bool has_callbacks() const = 0;
  /// Whether its role in that session must wait for the `started` that another turn is in. If so,
  /// the role is given a turn afterwards.
  virtual bool holds_back(const LocalSession& session) = 0;
  /// Runs `started` the first time.
  virtual void ensure_started() = 0;

 protected:
  Performer(std::unique_ptr<ActorBase> object, std::size_t role_count);
  void destroy_object() { object_.reset(); }

 private:
  const std::unique_ptr<Part[]> parts_;
  std::unique_ptr<ActorBase> object_;
};

/// A task that runs an actor's code.
class ActorTask : public Task {
 public:
  /// The one that is running, or null.
  static ActorTask* running(const Scheduler& scheduler) {
    return dynamic_cast<ActorTask*>(scheduler.running());
  }

  [[nodiscard]] virtual Performer& performer() = 0;

 protected:
  ~ActorTask() = default;
};

}  // namespace troupe::detail
