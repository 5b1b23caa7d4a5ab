// A server that answers an AMQP circuit's requests with any frames, in any order, or with any
// bytes.

#include <amqp_tcp_socket.h>
#include <sys/socket.h>
#include <unistd.h>

#include <troupe/detail/log.hpp>

#include "input.hpp"
#include "src/amqp/circuit.hpp"
#include "src/names.hpp"

namespace troupe::fuzz {
namespace {

using namespace bus;

std::string big_endian(std::uint64_t value, int size) {
  std::string bytes;
  while (size-- > 0) bytes.push_back(static_cast<char>(value >> (8 * size)));
  return bytes;
}

std::string frame_of(int type, int channel, const std::string& payload) {
  return big_endian(type, 1) + big_endian(channel, 2) + big_endian(payload.size(), 4) + payload +
         '\xCE';
}

// The zeros make most methods well-formed, however little the fuzzer gave.
std::string any_frame(Input& in) {
  constexpr std::array<amqp_method_number_t, 11> kMethods = {
      AMQP_CONFIRM_SELECT_OK_METHOD,  AMQP_BASIC_ACK_METHOD,
      AMQP_BASIC_NACK_METHOD,         AMQP_BASIC_DELIVER_METHOD,
      AMQP_BASIC_RETURN_METHOD,       AMQP_BASIC_CANCEL_METHOD,
      AMQP_CHANNEL_CLOSE_METHOD,      AMQP_CONNECTION_CLOSE_METHOD,
      AMQP_CONNECTION_BLOCKED_METHOD, AMQP_CONNECTION_UNBLOCKED_METHOD,
      AMQP_CONNECTION_CLOSE_OK_METHOD};
  const int channel = in.byte() % 4;
  const std::size_t choice = in.byte() % (kMethods.size() + 2);
  if (choice == kMethods.size()) return frame_of(AMQP_FRAME_BODY, channel, std::string(in.chunk()));
  const std::string fields = std::string(in.chunk()).append(32, '\0');
  if (choice < kMethods.size()) {
    return frame_of(AMQP_FRAME_METHOD, channel, big_endian(kMethods.at(choice), 4) + fields);
  }
  return frame_of(AMQP_FRAME_HEADER, channel,
                  big_endian(AMQP_BASIC_CLASS, 2) + big_endian(0, 2) + fields);
}

struct CheckingSink final : Sink {
  Offer accept(const Event& event) override {
    require(!ended, "nothing follows goodbye");
    ended = event.kind == EventKind::goodbye;
    return Offer::taken;
  }
  bool ended = false;
};

void drive_circuit(Input in) {
  std::array<int, 2> ends{};
  require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0, "a socket pair");
  const auto [client, server] = ends;
  amqp::Socket socket(amqp_new_connection());
  amqp_tcp_socket_set_sockfd(amqp_tcp_socket_new(socket.get()), client);
  CheckingSink sink;
  amqp::AmqpCircuit circuit({}, "ann:a", {3, 6}, sink, std::move(socket));
  static const std::string large_body(3 * amqp::kWriteBytes, 'x');
  static std::array<char, 1U << 16U> unread;
  while (!in.at_end() && !circuit.ended()) {
    const int step = in.byte() % 8;
    if (step < 3) {
      Request request = in.request(Verb::report);
      if (step == 0) request.body = large_body;
      if (form_fault(request).empty()) circuit.transmit(request);
    } else if (step == 3) {
      while (read(server, unread.data(), unread.size()) > 0) continue;
    } else {
      const std::string bytes = step == 4 ? std::string(in.chunk()) : any_frame(in);
      send(server, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    }
    while (circuit.poll()) continue;
  }
  circuit.close();
  close(server);
}

}  // namespace
}  // namespace troupe::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  troupe::log::set_level(troupe::log::Level::off);
  troupe::fuzz::drive_circuit({data, size});
  return 0;
}
