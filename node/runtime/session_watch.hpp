#pragma once

#include <sys/types.h>

#include <condition_variable>
#include <mutex>

#include "role/local_session.hpp"
#include "runtime/driver.hpp"
#include "scheduler/mailbox.hpp"

namespace troupe::detail {

class ActorCell;
class Worker;

/// What a Session handle shares with the thread that created the session.
class SessionWatch : public std::enable_shared_from_this<SessionWatch> {
 public:
  /// Makes an actor that the plan names, on the session's worker.
  using MakeActor = std::function<Ref<ActorCell>(SessionWatch&)>;

  /// Creates the session on that worker, from any thread.
  static Session create(Worker& worker, Plan plan, MakeActor make_actor = {});
  ~SessionWatch();

  [[nodiscard]] const SessionId& id() const { return id_; }
  [[nodiscard]] const protocols::Instance& instance() const { return *instance_; }

  void set_started(const LocalSession& session);
  /// While an actor holds the function of `Node::play`, the outcome does not end `wait_played`.
  void set_function_held(bool is_held);
  /// That function's role has ended, with this failure unless it is null.
  void set_played(const Failure* failure);
  void set_outcome(Outcome outcome);

  /// Returns the actor of each declared slot.
  const std::vector<ActorRef>& wait_started();
  /// How that role ended, or else why it never will.
  std::optional<Outcome> wait_played(std::optional<Duration> timeout);
  std::optional<Outcome> wait_for_outcome(std::optional<Duration> timeout);
  void then(std::function<void(const Outcome&)> callback);
  void cancel(std::string_view reason);

 private:
  enum class Stage : std::uint8_t { started, played, ended };

  struct Listener {
    std::function<void()> call;
    Stage stage;
    /// What a wait that has timed out removes it by.
    const void* owner = nullptr;
  };

  SessionWatch(Worker& worker, std::shared_ptr<const protocols::Instance> instance);

  void await(Stage stage, std::optional<Duration> timeout);
  void await_on_fiber(Worker& worker, Stage stage, std::optional<Duration> timeout);
  void watch_for_abandonment(std::unique_lock<std::mutex>& lock);
  void notify(std::unique_lock<std::mutex> lock);
  [[nodiscard]] bool has(Stage stage) const;

  const SessionId id_;
  const std::shared_ptr<const protocols::Instance> instance_;
  // The worker may be used only from inside its mailbox, which outlives it.
  Worker* const worker_;
  const std::shared_ptr<Mailbox> mailbox_;
  const std::shared_ptr<Driver> driver_;
  const pid_t process_;

  std::mutex mutex_;
  std::condition_variable changed_;
  bool started_ = false;
  bool played_ = false;
  bool is_function_held_ = false;
  /// Whether some thread has waited for less than the outcome.
  bool is_awaited_early_ = false;
  std::uint64_t subscription_ = 0;
  /// It does not change once the session has started.
  std::vector<ActorRef> actors_;
  std::optional<Outcome> outcome_;
  std::unique_ptr<const Failure> failure_of_played_;
  /// Those of `then` hold the watch itself, so that it outlives its handles until they have run.
  std::vector<Listener> listeners_;
};

}  // namespace troupe::detail
