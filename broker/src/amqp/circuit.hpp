#pragma once

#include <array>
#include <optional>
#include <string>

#include "src/amqp/dial.hpp"
#include "src/amqp/pipeline.hpp"
#include "src/traffic.hpp"

namespace troupe::bus::amqp {

/// One connection to RabbitMQ. It reads no further while its sink has no room.
class AmqpCircuit final : public Circuit {
 public:
  AmqpCircuit(AmqpSettings settings, std::string address, const Quota& quota, Sink& sink);
  /// Without a dial, on a connection that is set up as Dial leaves it.
  AmqpCircuit(AmqpSettings settings, std::string address, const Quota& quota, Sink& sink,
              Socket socket);
  AmqpCircuit(const AmqpCircuit&) = delete;
  AmqpCircuit& operator=(const AmqpCircuit&) = delete;
  /// Unless `close` was called, closes and waits for that, for a short time.
  ~AmqpCircuit() override;

  void transmit(const Request& request) override;
  bool poll() override;
  [[nodiscard]] int descriptor() const override { return epoll_; }
  [[nodiscard]] Milliseconds poll_interval() const override;
  [[nodiscard]] std::size_t backlog_bytes() const override;
  [[nodiscard]] bool congested() const override;

  /// Lets go of the sink. Further polls write what is left and close the connection.
  void close();
  /// Polls until the circuit has ended or the time is up.
  void await_end(Instant deadline);
  [[nodiscard]] bool ended() const { return ended_; }
  void describe(BusReport& report) const;

 private:
  /// A delivery or a return whose frames are arriving.
  struct Content {
    std::string exchange, key, sender, body;
    std::uint64_t size = 0, received = 0;
    /// The delivery tag of a round-robin message, or 0.
    std::uint64_t turn = 0;
    bool is_copy = false;
  };

  void finish_dial(Dial::Result result);
  void adopt(Socket socket);
  bool serve_socket();
  void beat_without_reading();
  [[nodiscard]] Milliseconds heartbeat() const;
  /// Notes an Error as the end of the circuit. The sink is never called in here: its errors are not
  /// ours.
  template <class Action>
  void guarded(Action action) {
    try {
      if (!failure_) action();
    } catch (const Error& error) {
      failure_ = error.what();
    }
  }
  /// Returns the content that the frame completes, if any.
  Content* on_frame(const amqp_frame_t& frame);
  void on_channel_method(amqp_channel_t channel, const amqp_method_t& method, Content& content);
  void on_connection_method(const amqp_method_t& method);
  void on_content(amqp_channel_t channel, const Content& content);
  void note_turn(std::uint64_t turn);
  void acknowledge_turns();
  void watch_socket(bool for_writing);
  void report();
  void emit(const Event& event);
  bool emit_queued();

  const AmqpSettings settings_;
  const std::string address_;
  const Quota quota_;
  Sink* sink_;
  std::optional<Dial> dial_;
  /// Stands for the dial, and then for the socket's being readable or, when needed, writable.
  int epoll_;
  Socket socket_;
  EventQueue events_;
  std::optional<Pipeline> pipeline_;
  std::array<Content, 2> contents_;
  Traffic traffic_;
  /// The last round-robin delivery, until it is acknowledged.
  std::uint64_t open_turn_ = 0;
  Instant acknowledge_by_, next_beat_;
  std::optional<std::string> failure_;
  bool failure_is_permanent_ = false;
  bool watches_writing_ = false, close_sent_ = false, ended_ = false;
};

}  // namespace troupe::bus::amqp
