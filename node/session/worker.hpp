#pragma once

#include <unordered_map>

#include "link/transport.hpp"
#include "scheduler/mailbox.hpp"
#include "session/hosting.hpp"
#include "session/observer.hpp"
#include "session/session_state.hpp"

namespace troupe::detail {

/// One scheduler thread: its fibers, its connection, and its share of actors and sessions. The loop
/// that runs roles also reads the socket, so no other thread stands between the two.
class Worker final : private TransportEvents {
 public:
  Worker(NodeCore& node, std::size_t index, std::unique_ptr<Bus> bus);
  ~Worker();

  /// The worker whose turn is running on this thread, if any.
  static Worker* current();

  /// Does what is ready, without sleeping. Returns whether more is.
  bool turn();
  /// Turns and sleeps until the worker has stopped, then tears it down.
  void run();
  void begin_stop();
  [[nodiscard]] bool has_stopped() const { return stage_ == Stage::stopped; }
  /// Ends every fiber, session and actor at once, and tells nobody else.
  void tear_down();

  /// The time when this turn began, which is cheaper than asking the clock.
  [[nodiscard]] TimePoint turn_began() const { return turn_began_; }
  /// The time that far from now, or the furthest that there is.
  [[nodiscard]] TimePoint after(Duration delay) const;

  [[nodiscard]] SessionState* find_session(const SessionId& id) {
    if (last_found_ != nullptr && last_found_->id == id) return last_found_;
    const auto found = sessions_.find(id);
    return found != sessions_.end() ? last_found_ = found->second.get() : nullptr;
  }
  void add_session(SessionState& session);
  void remove_session(SessionState& session);
  [[nodiscard]] std::vector<Ref<SessionState>> sessions() const;
  [[nodiscard]] NodeCounters read_counters() const;

  /// Sends a record to a peer. A null peer is this thread, which handles it at once.
  template <class Record>
  void tell(Peer* peer, const Record& record) {
    if (peer == nullptr) return handle(record, nullptr);
    tell(*peer, record);
  }
  template <class Record>
  void tell(Peer& peer, const Record& record) {
    if (!peer.lost) write_record(transport.record_for(peer), record);
  }
  /// Handles records that came before their session started.
  void replay(Peer& from, std::string_view records) { transport.receive_records(from, records); }

  /// Suspends until some congested peer may have room.
  void wait_for_room();
  /// The same for a role, which must also wake if its session ends.
  void wake_on_room(RoleState& role);

  /// Returns a function that any thread may call, once, to run the action as a task of this one.
  std::function<void()> continuation(std::function<void()> action);
  /// Hands over whatever is published to this exchange and reaches this thread.
  void subscribe(const std::string& exchange, std::function<void(const Delivery&)> handler);
  /// See `Observer::on_wait`.
  [[nodiscard]] std::shared_ptr<void> note_wait(std::optional<SessionId> session) const {
    return observer ? observer->on_wait(session) : nullptr;
  }

  NodeCore& node;
  const NodeOptions& options;
  const std::size_t index;
  const std::shared_ptr<Mailbox> mailbox = std::make_shared<Mailbox>();
  NodeCounters counters;
  Scheduler scheduler;
  Timers timers;
  Hosting hosting{*this};
  Transport transport;
  std::unique_ptr<Observer> observer;
  /// For encoding, between two points with no wait in between.
  std::string scratch;
  /// How many tasks a turn runs, and how many messages a role reads in one of them.
  std::size_t tasks_per_turn = 256;
  std::size_t messages_per_task = 128;
  /// While stopping: whether this thread has nothing left that the node should wait for.
  std::atomic<bool> drained{false};

 private:
  enum class Stage : std::uint8_t { running, draining, failing, flushing, leaving, stopped };

  struct HashId {
    std::size_t operator()(const SessionId& id) const { return id.low ^ id.high; }
  };

  void sleep();
  void enter_stage(Stage stage, Duration patience);
  void advance_stop();

  void on_records(Peer& from, std::string_view records) override;
  void on_invitation(const Delivery& delivery, Reader& record) override;
  void on_invitation_returned(Reader& record, std::string_view explanation) override;
  void on_peer_lost(Peer& peer, std::string_view cause) override;
  void on_bus_back() override;
  void on_room() override;
  bool on_published(const Delivery& delivery) override;

  void read_one_record(Peer& from, Reader& in);
  template <class Record>
  void pass_to_session(const Record& record, Peer& from, std::string_view bytes);
  void handle(const InviteRecord& record, Peer* from);
  void handle(const OfferRecord& record, Peer* from);
  void handle(const DeclineRecord& record, Peer* from);
  void handle(const StartRecord& record, Peer* from);
  void handle(const ReleaseRecord& record, Peer* from);
  void handle(const PlainRecord& record, Peer* from);

  TimePoint turn_began_;
  std::unordered_map<SessionId, Ref<SessionState>, HashId> sessions_;
  SessionState* last_found_ = nullptr;
  KnownIncarnations known_scratch_;
  Signal room_;
  std::vector<Ref<RoleState>> roles_wanting_room_;
  std::unordered_map<std::uint64_t, std::function<void()>> continuations_;
  std::uint64_t last_continuation_ = 0;
  std::map<std::string, std::function<void(const Delivery&)>, std::less<>> subscriptions_;
  Stage stage_ = Stage::running;
  TimePoint stage_deadline_;
};

}  // namespace troupe::detail
