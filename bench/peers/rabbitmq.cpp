// Plain rabbitmq-c, with transient messages, no confirms and no acknowledgements. `--bus` names a
// running RabbitMQ.

#include <amqp.h>
#include <amqp_tcp_socket.h>

#include "peers/peer.hpp"

namespace bench {
namespace {

constexpr amqp_channel_t kChannel = 1;

amqp_bytes_t bytes_of(const std::string& text) {
  return {text.size(), const_cast<char*>(text.data())};
}

class Channel {
 public:
  explicit Channel(const Flags& flags) {
    std::string url = flags.text("--bus");
    amqp_connection_info server{};
    require(amqp_parse_url(url.data(), &server) == AMQP_STATUS_OK, "the URL is wrong");
    require(amqp_socket_open(amqp_tcp_socket_new(state_), server.host, server.port) == 0,
            "cannot reach RabbitMQ");
    const amqp_rpc_reply_t login = amqp_login(state_, server.vhost, 0, AMQP_DEFAULT_FRAME_SIZE, 0,
                                              AMQP_SASL_METHOD_PLAIN, server.user, server.password);
    require(login.reply_type == AMQP_RESPONSE_NORMAL, "cannot log in");
    require(amqp_channel_open(state_, kChannel) != nullptr, "cannot open a channel");
  }
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel() {
    amqp_connection_close(state_, AMQP_REPLY_SUCCESS);
    amqp_destroy_connection(state_);
  }

  /// Declares a queue that goes with this connection, and consumes from it.
  void listen(const std::string& queue) {
    require(amqp_queue_declare(state_, kChannel, bytes_of(queue), 0, 0, 1, 0, amqp_empty_table) &&
                amqp_basic_consume(state_, kChannel, bytes_of(queue), amqp_empty_bytes, 0, 1, 0,
                                   amqp_empty_table),
            "cannot consume");
  }

  void publish(const std::string& queue, const std::string& body) {
    require(amqp_basic_publish(state_, kChannel, amqp_empty_bytes, bytes_of(queue), 0, 0, nullptr,
                               bytes_of(body)) == AMQP_STATUS_OK,
            "cannot publish");
  }

  const std::string& receive() {
    amqp_maybe_release_buffers(state_);
    amqp_envelope_t envelope;
    require(amqp_consume_message(state_, &envelope, nullptr, 0).reply_type == AMQP_RESPONSE_NORMAL,
            "cannot receive");
    body_.assign(static_cast<const char*>(envelope.message.body.bytes), envelope.message.body.len);
    amqp_destroy_envelope(&envelope);
    return body_;
  }

  /// What a session costs when it is an exchange, as in the paper.
  void declare_bind_delete(const std::string& exchange, const std::string& first,
                           const std::string& second) {
    amqp_maybe_release_buffers(state_);
    const amqp_bytes_t name = bytes_of(exchange);
    const auto bind = [&](const std::string& queue) {
      return amqp_queue_bind(state_, kChannel, bytes_of(queue), name, bytes_of(queue),
                             amqp_empty_table);
    };
    require(amqp_exchange_declare(state_, kChannel, name, amqp_cstring_bytes("direct"), 0, 0, 0, 0,
                                  amqp_empty_table) &&
                bind(first) && bind(second) && amqp_exchange_delete(state_, kChannel, name, 0),
            "a declaration was refused");
  }

 private:
  amqp_connection_state_t state_ = amqp_new_connection();
  std::string body_;
};

/// Made before the fork, so that both processes agree, and unlike those of any earlier run.
struct Queues {
  std::string client = "client." + std::to_string(getpid());
  std::string server = "server." + std::to_string(getpid());
};

void stream(const Flags& flags) {
  const Queues queues;
  const std::string payload = flags.payload();
  const Forked consumer([&](const Forked::Report& report) {
    Channel channel(flags);
    channel.listen(queues.server);
    report(0);
    double items = 0;
    while (channel.receive().size() == payload.size()) ++items;
    report(items);
  });
  consumer.report();

  Channel channel(flags);
  const Stopwatch watch;
  for (std::int64_t left = flags.n(); left > 0; --left) channel.publish(queues.server, payload);
  channel.publish(queues.server, "");
  const auto arrived = static_cast<std::int64_t>(consumer.report());
  const Sample sample = watch.rate(arrived);
  require(arrived == flags.n(), "messages were lost");
  print(sample);
}

void sessions(const Flags& flags) {
  const Queues queues;
  Channel channel(flags);
  channel.listen(queues.client);
  channel.listen(queues.server);
  const Stopwatch watch;
  std::int64_t done = 0;
  for (; done < flags.n(); ++done) {
    channel.declare_bind_delete(queues.client + "." + std::to_string(done), queues.client,
                                queues.server);
  }
  print(watch.rate(done));
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  return bench::run_peer({{"stream", bench::stream}, {"sessions", bench::sessions}}, argc, argv);
}
