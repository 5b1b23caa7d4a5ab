// The least that a broker on ZeroMQ can do: a ROUTER that swaps two addresses, with blocking calls.

#include <zmq.hpp>

#include "peers/peer.hpp"

namespace bench {
namespace {

struct Envelope {
  zmq::message_t address, body;

  void receive(zmq::socket_t& socket) {
    require(socket.recv(address) && socket.recv(body), "a receive was interrupted");
  }
  void send(zmq::socket_t& socket) {
    socket.send(address, zmq::send_flags::sndmore);
    socket.send(body, zmq::send_flags::none);
  }
};

void relay(const Forked::Report& report) {
  zmq::context_t context;
  zmq::socket_t router(context, zmq::socket_type::router);
  router.bind("tcp://127.0.0.1:*");
  const std::string url = router.get(zmq::sockopt::last_endpoint);
  report(std::stod(url.substr(url.rfind(':') + 1)));
  zmq::message_t sender;
  Envelope envelope;
  while (router.recv(sender)) {
    envelope.receive(router);
    router.send(envelope.address, zmq::send_flags::sndmore);
    envelope.address.swap(sender);
    envelope.send(router);
  }
}

/// Returns once the relay knows this name.
zmq::socket_t join(zmq::context_t& context, int port, const std::string& name) {
  zmq::socket_t dealer(context, zmq::socket_type::dealer);
  dealer.set(zmq::sockopt::routing_id, name);
  dealer.set(zmq::sockopt::linger, 0);
  dealer.connect("tcp://127.0.0.1:" + std::to_string(port));
  Envelope to_self{zmq::message_t(name), {}};
  to_self.send(dealer);
  to_self.receive(dealer);
  return dealer;
}

void round_trips(const Flags& flags) {
  const Forked broker(relay);
  const int port = static_cast<int>(broker.report());
  const std::string server_name = "server";
  const Forked server([&](const Forked::Report& report) {
    zmq::context_t context;
    zmq::socket_t socket = join(context, port, server_name);
    report(0);
    for (Envelope envelope;; envelope.send(socket)) envelope.receive(socket);
  });
  server.report();

  zmq::context_t context;
  zmq::socket_t socket = join(context, port, "client");
  const std::string payload = flags.payload();
  RoundTrips trips(flags.n());
  while (trips.next()) {
    Envelope envelope{zmq::message_t(server_name), zmq::message_t(payload)};
    envelope.send(socket);
    envelope.receive(socket);
    require(envelope.body.to_string_view() == payload, "a pong does not match its ping");
  }
  print(trips.sample());
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  return bench::run_peer({{"rtt", bench::round_trips}}, argc, argv);
}
