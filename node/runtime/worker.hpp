#pragma once

#include "actor/plain_inbox.hpp"
#include "net/bus_port.hpp"
#include "runtime/blocking_work.hpp"
#include "runtime/dispatcher.hpp"
#include "runtime/reception.hpp"
#include "runtime/session_table.hpp"
#include "runtime/shutdown.hpp"
#include "runtime/stragglers.hpp"
#include "runtime/waiting_room.hpp"

namespace troupe::detail {

class NodeCore;

/// One scheduler thread: its parts, and the loop that turns them. The loop that runs roles also
/// reads the socket, so no other thread stands between the two.
class Worker {
 public:
  Worker(NodeCore& node, std::size_t index, std::unique_ptr<Bus> bus);
  ~Worker();

  /// The worker whose turn is running on this thread, if any.
  static Worker* current();

  /// Gives it a route to each of the node's workers, before any of them runs.
  void meet(const std::vector<std::unique_ptr<Worker>>& workers);
  /// Does what is ready, without sleeping. Returns whether more is.
  bool turn();
  /// Turns and sleeps until the worker has stopped, then tears it down.
  void run();
  [[nodiscard]] bool has_stopped() const { return shutdown_.has_stopped(); }
  /// Ends every fiber, session and actor at once, and tells nobody else.
  void tear_down();
  [[nodiscard]] NodeCounters read_counters();

  [[nodiscard]] NodeCore& node() const { return node_; }
  [[nodiscard]] const NodeOptions& options() const { return context_.options(); }
  [[nodiscard]] std::size_t index() const { return index_; }
  /// The only part that other threads may use.
  [[nodiscard]] const std::shared_ptr<Mailbox>& mailbox() const { return mailbox_; }
  [[nodiscard]] ThreadContext& context() { return context_; }
  [[nodiscard]] Bus& bus() const { return *bus_; }
  [[nodiscard]] PeerTable& peers() { return peers_; }
  [[nodiscard]] Liveness& liveness() { return liveness_; }
  [[nodiscard]] BusPort& port() { return port_; }
  [[nodiscard]] Dispatcher& dispatcher() { return dispatcher_; }
  [[nodiscard]] TypeTable& types() { return types_; }
  [[nodiscard]] ActorTable& actors() { return actors_; }
  [[nodiscard]] PlainInbox& plain_inbox() { return plain_inbox_; }
  [[nodiscard]] SessionTable& sessions() { return sessions_; }
  [[nodiscard]] Stragglers& stragglers() { return stragglers_; }
  [[nodiscard]] Reception& reception() { return reception_; }
  [[nodiscard]] WaitingRoom& waiting_room() { return waiting_room_; }
  [[nodiscard]] Continuations& continuations() { return continuations_; }
  [[nodiscard]] BlockingWork& blocking() { return blocking_; }
  [[nodiscard]] Shutdown& shutdown() { return shutdown_; }

 private:
  class Scope;

  [[nodiscard]] NetContext net_context();
  void sleep();

  NodeCore& node_;
  const std::size_t index_;
  const std::unique_ptr<Bus> bus_;
  const std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  ThreadContext context_;
  Dispatcher dispatcher_{*this};
  PeerTable peers_;
  Liveness liveness_;
  BusPort port_;
  TypeTable types_;
  ActorTable actors_;
  PlainInbox plain_inbox_{actors_};
  SessionTable sessions_;
  Stragglers stragglers_{context_, sessions_};
  Reception reception_{*this};
  WaitingRoom waiting_room_{context_.scheduler(), peers_};
  Continuations continuations_{context_, mailbox_};
  BlockingWork blocking_;
  Shutdown shutdown_{*this};
};

}  // namespace troupe::detail
