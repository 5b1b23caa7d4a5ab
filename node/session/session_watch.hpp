#pragma once

#include <condition_variable>
#include <mutex>

#include "scheduler/mailbox.hpp"
#include "session/node_core.hpp"
#include "session/setup.hpp"

namespace troupe::detail {

/// What a Session handle shares with the thread that created the session.
class SessionWatch : public std::enable_shared_from_this<SessionWatch> {
 public:
  /// Creates the session on that worker, from any thread.
  static Session create(Worker& worker, Plan plan);

  void set_started(const SessionState& session);
  void set_outcome(Outcome outcome);

  void wait_started();
  std::optional<Outcome> wait_for_outcome(std::optional<Duration> timeout);
  void then(std::function<void(const Outcome&)> callback);
  void cancel(std::string reason);

  const SessionId id;
  const std::shared_ptr<const protocols::Instance> instance;
  /// For each declared slot. It does not change once the session has started.
  std::vector<ActorRef> actors;

 private:
  SessionWatch(Worker& worker, std::shared_ptr<const protocols::Instance> instance);

  void await(bool for_outcome, std::optional<Duration> timeout);
  void await_on_fiber(Worker& worker, bool for_outcome, std::optional<Duration> timeout);
  [[nodiscard]] bool has(bool for_outcome) const { return outcome_ || (started_ && !for_outcome); }

  // The worker may be used only from inside its mailbox, which outlives it.
  Worker* const worker_;
  const std::shared_ptr<Mailbox> mailbox_;
  const std::shared_ptr<Driver> driver_;

  std::mutex mutex_;
  std::condition_variable changed_;
  bool started_ = false;
  std::size_t threads_awaiting_start_ = 0;
  std::optional<Outcome> outcome_;
  std::vector<std::function<void()>> on_start_;
  /// These hold the watch itself, so that it outlives its handles until they have run.
  std::vector<std::function<void()>> on_outcome_;
};

}  // namespace troupe::detail
