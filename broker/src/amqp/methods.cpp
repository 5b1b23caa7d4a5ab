#include "src/amqp/methods.hpp"

#include <array>
#include <troupe/detail/text.hpp>

namespace troupe::bus::amqp {
namespace {

// A queue is auto-deleted only when a consumer leaves. This covers a crash before the first, and a
// durable queue after the server's restart.
constexpr std::int64_t kUnusedQueueLifeMs = 10'000;
// What a consumer takes in a round trip, and what one that is frozen holds up.
constexpr std::uint16_t kUnacknowledgedTurns = 16;

template <class Fields>
int send(amqp_connection_state_t state, amqp_method_number_t method, Fields fields,
         amqp_channel_t channel = kRequestChannel) {
  return amqp_send_method(state, channel, method, &fields);
}

amqp_table_entry_t number_entry(std::string_view key, std::size_t value) {
  return {bytes_of(key), {AMQP_FIELD_KIND_I64, {.i64 = static_cast<std::int64_t>(value)}}};
}

int send_exchange(amqp_connection_state_t state, const std::string& name, std::string_view type,
                  bool passive, bool internal) {
  amqp_exchange_declare_t fields{};
  fields.exchange = bytes_of(name);
  fields.type = bytes_of(type);
  fields.passive = passive;
  fields.auto_delete = true;
  fields.internal = internal;
  return send(state, AMQP_EXCHANGE_DECLARE_METHOD, fields);
}

int send_queue(amqp_connection_state_t state, const std::string& name, std::size_t backlog_bytes,
               bool exclusive, bool durable) {
  std::array<amqp_table_entry_t, 4> arguments = {
      number_entry("x-max-length-bytes", backlog_bytes),
      number_entry("x-max-length", backlog_bytes / kMessageOverheadBytes + 1),
      {bytes_of("x-overflow"), {AMQP_FIELD_KIND_UTF8, {.bytes = bytes_of("reject-publish")}}},
      number_entry("x-expires", kUnusedQueueLifeMs)};
  amqp_queue_declare_t fields{};
  fields.queue = bytes_of(name);
  fields.exclusive = exclusive;
  fields.durable = durable;
  fields.auto_delete = true;
  fields.arguments = {exclusive ? 3 : 4, arguments.data()};
  return send(state, AMQP_QUEUE_DECLARE_METHOD, fields);
}

int send_consume(amqp_connection_state_t state, std::string_view queue, std::string_view tag,
                 bool is_inbox) {
  amqp_basic_consume_t fields{};
  fields.queue = bytes_of(queue);
  fields.consumer_tag = bytes_of(tag);
  fields.no_ack = is_inbox;
  fields.exclusive = is_inbox;
  return send(state, AMQP_BASIC_CONSUME_METHOD, fields, kConsumerChannel);
}

template <class Fields>
Method tie_exchanges(amqp_method_number_t method, std::string source, std::string destination,
                     std::string key) {
  return [=](amqp_connection_state_t state) {
    Fields fields{};
    fields.source = bytes_of(source);
    fields.destination = bytes_of(destination);
    fields.routing_key = bytes_of(key);
    return send(state, method, fields);
  };
}

template <class Fields>
Method tie_queue(amqp_method_number_t method, std::string exchange, std::string queue,
                 std::string key) {
  return [=](amqp_connection_state_t state) {
    Fields fields{};
    fields.exchange = bytes_of(exchange);
    fields.queue = bytes_of(queue);
    fields.routing_key = bytes_of(key);
    return send(state, method, fields);
  };
}

template <class Close>
Failure failure_in(const Close& close) {
  return {close.reply_code, amqp_method_number_t{close.class_id} << 16U | close.method_id,
          text::printable(view_of(close.reply_text))};
}

}  // namespace

Failure failure_of(const amqp_channel_close_t& close) { return failure_in(close); }
Failure failure_of(const amqp_connection_close_t& close) { return failure_in(close); }

// A headers exchange with no conditions routes like a fanout one, but cannot be mistaken for one.
std::string_view type_of(ExchangeKind kind) {
  constexpr std::array<std::string_view, 3> kTypes = {"direct", "fanout", "headers"};
  return kTypes.at(static_cast<std::size_t>(kind));
}

Method open_channel(amqp_channel_t channel) {
  return [=](amqp_connection_state_t state) {
    return send(state, AMQP_CHANNEL_OPEN_METHOD, amqp_channel_open_t{bytes_of("")}, channel);
  };
}

Method confirm_close(amqp_channel_t channel) {
  return [=](amqp_connection_state_t state) {
    return send(state, AMQP_CHANNEL_CLOSE_OK_METHOD, amqp_channel_close_ok_t{}, channel);
  };
}

Method select_confirms() {
  return [](amqp_connection_state_t state) {
    return send(state, AMQP_CONFIRM_SELECT_METHOD, amqp_confirm_select_t{});
  };
}

Method close_connection() {
  return [](amqp_connection_state_t state) {
    return send(state, AMQP_CONNECTION_CLOSE_METHOD,
                amqp_connection_close_t{AMQP_REPLY_SUCCESS, bytes_of(""), 0, 0}, 0);
  };
}

Method declare_exchange(std::string name, ExchangeKind kind) {
  return [=](auto state) { return send_exchange(state, name, type_of(kind), false, false); };
}

Method declare_anchor(std::string name) {
  return [=](auto state) { return send_exchange(state, name, "direct", false, true); };
}

Method check_exchange(std::string name) {
  return [=](auto state) { return send_exchange(state, name, "direct", true, false); };
}

Method delete_exchange(std::string name) {
  return [=](amqp_connection_state_t state) {
    return send(state, AMQP_EXCHANGE_DELETE_METHOD,
                amqp_exchange_delete_t{0, bytes_of(name), 0, 0});
  };
}

Method bind_exchange(std::string source, std::string destination, std::string key) {
  return tie_exchanges<amqp_exchange_bind_t>(AMQP_EXCHANGE_BIND_METHOD, std::move(source),
                                             std::move(destination), std::move(key));
}

Method unbind_exchange(std::string source, std::string destination, std::string key) {
  return tie_exchanges<amqp_exchange_unbind_t>(AMQP_EXCHANGE_UNBIND_METHOD, std::move(source),
                                               std::move(destination), std::move(key));
}

Method declare_exclusive_queue(std::string name, std::size_t backlog_bytes) {
  return [=](auto state) { return send_queue(state, name, backlog_bytes, true, false); };
}

Method declare_queue(std::string name, std::size_t backlog_bytes, bool durable) {
  return [=](auto state) { return send_queue(state, name, backlog_bytes, false, durable); };
}

Method check_queue(std::string name) {
  return [=](amqp_connection_state_t state) {
    amqp_queue_declare_t fields{};
    fields.queue = bytes_of(name);
    fields.passive = true;
    return send(state, AMQP_QUEUE_DECLARE_METHOD, fields);
  };
}

Method delete_unused_queue(std::string name, amqp_channel_t channel) {
  return [=](amqp_connection_state_t state) {
    amqp_queue_delete_t fields{};
    fields.queue = bytes_of(name);
    fields.if_unused = true;
    return send(state, AMQP_QUEUE_DELETE_METHOD, fields, channel);
  };
}

Method delete_queue(std::string name) {
  return [=](amqp_connection_state_t state) {
    return send(state, AMQP_QUEUE_DELETE_METHOD, amqp_queue_delete_t{0, bytes_of(name), 0, 0, 0});
  };
}

Method bind_queue(std::string exchange, std::string queue, std::string key) {
  return tie_queue<amqp_queue_bind_t>(AMQP_QUEUE_BIND_METHOD, std::move(exchange), std::move(queue),
                                      std::move(key));
}

Method unbind_queue(std::string exchange, std::string queue, std::string key) {
  return tie_queue<amqp_queue_unbind_t>(AMQP_QUEUE_UNBIND_METHOD, std::move(exchange),
                                        std::move(queue), std::move(key));
}

Method limit_unacknowledged_turns() {
  return [](amqp_connection_state_t state) {
    return send(state, AMQP_BASIC_QOS_METHOD, amqp_basic_qos_t{0, kUnacknowledgedTurns, 0},
                kConsumerChannel);
  };
}

// Without acknowledgements, which a memory alarm would block.
Method consume_inbox(std::string queue) {
  return [=](auto state) { return send_consume(state, queue, kInboxTag, true); };
}

Method consume_turns(std::string queue, std::string tag) {
  return [=](auto state) { return send_consume(state, queue, tag, false); };
}

Method acknowledge(std::uint64_t delivery_tag) {
  return [=](amqp_connection_state_t state) {
    return amqp_basic_ack(state, kConsumerChannel, delivery_tag, true);
  };
}

Method cancel(std::string tag) {
  return [=](amqp_connection_state_t state) {
    return send(state, AMQP_BASIC_CANCEL_METHOD, amqp_basic_cancel_t{bytes_of(tag), 0},
                kConsumerChannel);
  };
}

}  // namespace troupe::bus::amqp
