#pragma once

#include <amqp.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "src/circuit.hpp"

/// The AMQP methods that Troupe sends, as values that can wait in a queue.
namespace troupe::bus::amqp {

/// RabbitMQ closes the channel of a request that fails, so consumers have one of their own.
inline constexpr amqp_channel_t kRequestChannel = 1;
inline constexpr amqp_channel_t kConsumerChannel = 2;
inline constexpr amqp_channel_t kRescueChannel = 3;
/// Small enough to fit a socket that says it is writable, since rabbitmq-c's writes would block.
inline constexpr std::size_t kWriteBytes = 16'384;
inline constexpr const char* kInboxTag = "inbox";

struct SocketCloser {
  void operator()(amqp_connection_state_t state) const { amqp_destroy_connection(state); }
};
using Socket = std::unique_ptr<amqp_connection_state_t_, SocketCloser>;

inline amqp_bytes_t bytes_of(std::string_view text) {
  return {text.size(), const_cast<char*>(text.data())};
}
inline std::string_view view_of(amqp_bytes_t bytes) {
  return {static_cast<const char*>(bytes.bytes), bytes.len};
}

/// Why RabbitMQ closed a channel or the connection.
struct Failure {
  int code = 0;
  amqp_method_number_t method = 0;
  std::string text;

  [[nodiscard]] bool mentions(std::string_view part) const {
    return text.find(part) != std::string::npos;
  }
};
Failure failure_of(const amqp_channel_close_t& close);
Failure failure_of(const amqp_connection_close_t& close);

/// Writes one method, which has one reply, and returns an amqp_status_enum.
using Method = std::function<int(amqp_connection_state_t)>;

Method open_channel(amqp_channel_t channel);
/// Answers the closing of a channel, and has no reply.
Method confirm_close(amqp_channel_t channel);
/// Also serves as a request that does nothing but get a reply.
Method select_confirms();
Method close_connection();

Method declare_exchange(std::string name, ExchangeKind kind);
Method declare_anchor(std::string name);
/// Fails if there is no such exchange.
Method check_exchange(std::string name);
Method delete_exchange(std::string name);
Method bind_exchange(std::string source, std::string destination, std::string key);
Method unbind_exchange(std::string source, std::string destination, std::string key);

Method declare_exclusive_queue(std::string name, std::size_t backlog_bytes);
/// It goes with its last consumer, durable or not.
Method declare_queue(std::string name, std::size_t backlog_bytes, bool durable);
/// Fails if there is no such queue.
Method check_queue(std::string name);
Method delete_queue(std::string name);
/// Fails if the queue has consumers. One whose cluster member is lost has none.
Method delete_unused_queue(std::string name, amqp_channel_t channel = kRequestChannel);
Method bind_queue(std::string exchange, std::string queue, std::string key);
Method unbind_queue(std::string exchange, std::string queue, std::string key);

/// These go on the consumer channel.
Method limit_unacknowledged_turns();
Method consume_inbox(std::string queue);
Method consume_turns(std::string queue, std::string tag);
/// For all deliveries up to that one. It has no reply.
Method acknowledge(std::uint64_t delivery_tag);
Method cancel(std::string tag);

/// The type of exchange that stands for a kind.
std::string_view type_of(ExchangeKind kind);

}  // namespace troupe::bus::amqp
