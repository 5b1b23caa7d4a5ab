#pragma once

#include <deque>
#include <optional>
#include <string>

#include "src/amqp/rescue.hpp"
#include "src/amqp/topology.hpp"
#include "src/event_queue.hpp"

namespace troupe::bus::amqp {

/// Writes a connection's requests in order and without blocking, and matches RabbitMQ's answers to
/// them. Messages overlap; any other request waits for all before it. A broken connection throws.
///
/// A publish to a missing exchange closes the channel, and RabbitMQ drops what follows. So each
/// publish is followed by a marker that gets a reply. The first without its reply is the one at
/// fault, and those after it are written again.
class Pipeline final : private Topology::Caller {
 public:
  Pipeline(amqp_connection_state_t socket, const AmqpSettings& settings, const std::string& address,
           const Quota& quota, EventQueue& events);

  void push(const Request& request);
  /// Acknowledges the deliveries up to that one, ahead of the requests that wait.
  void push_acknowledgement(std::uint64_t delivery_tag) { taken_tag_ = delivery_tag; }
  /// Writes what it can.
  void advance();
  /// Takes a method of any channel that has no content.
  void on_method(amqp_channel_t channel, const amqp_method_t& method);
  /// Refuses the request at fault, if it would make RabbitMQ close every later connection too.
  void on_connection_closed(const Failure& failure);
  /// While RabbitMQ has an alarm it reads nothing.
  void set_blocked(bool blocked) { blocked_ = blocked; }

  [[nodiscard]] bool blocked() const { return blocked_; }
  [[nodiscard]] bool awaits_socket() const { return awaits_socket_; }
  [[nodiscard]] bool idle() const { return waiting_.empty() && written_.empty() && !call_; }
  [[nodiscard]] std::size_t backlog_bytes() const { return backlog_bytes_; }
  /// The time until `advance` has something to write that no request or answer brings about.
  [[nodiscard]] Milliseconds time_until_due() const {
    return std::min(topology_.time_until_chore(), rescue_.time_until_due());
  }
  [[nodiscard]] const Topology& topology() const { return topology_; }

 private:
  struct Message {
    std::string frame;
    std::uint64_t tag = 0;
    bool confirmed = false, awaits_marker = false;
  };
  struct Call {
    std::vector<Method> unwritten;
    std::size_t replies_left = 0;
    Topology::Continuation then;
  };

  void call(std::vector<Method> methods, Topology::Continuation then) override;
  void call_on_queue(const std::string& queue, std::vector<Method> methods,
                     Topology::Continuation then) override;
  void refuse(const Request& request, std::string_view explanation) override;

  bool write_next();
  bool socket_has_room();
  void begin_message();
  void write_body_frame();
  bool write_call();
  void begin_other();
  void reopen_channel();
  void return_failed_message(const Failure& failure);
  void on_reply();
  void on_confirm(std::uint64_t tag, bool multiple, bool taken);
  void drop_settled();
  void uncharge(const std::string& frame) {
    backlog_bytes_ -= frame.size() + kMessageOverheadBytes;
  }

  amqp_connection_state_t socket_;
  const AmqpSettings& settings_;
  const std::string& address_;
  EventQueue& events_;
  const Dialect dialect_;
  Topology topology_;
  Rescue rescue_;
  /// Encoded requests.
  std::deque<std::string> waiting_;
  std::string current_;
  std::deque<Message> written_;
  /// What is left of the last message in `written_`.
  std::string_view unwritten_body_;
  std::optional<Call> call_;
  std::optional<Failure> closed_;
  std::uint64_t last_tag_ = 0, taken_tag_ = 0;
  std::size_t backlog_bytes_ = 0;
  /// A send can fail only for lack of a permission or for its size, so it needs no marker after
  /// one as large has worked.
  std::optional<std::size_t> largest_send_bytes_;
  bool blocked_ = false, awaits_socket_ = false;
};

/// Throws an Error for any status but AMQP_STATUS_OK.
void check(int status);

}  // namespace troupe::bus::amqp
