#include "src/zeromq/sockets.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstring>
#include <troupe/detail/text.hpp>

#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::bus {
namespace {

// ZeroMQ reads no more from a connection while this many of its frames wait.
constexpr int kUnreadFrames = 128;

struct MeteredFrame {
  std::string bytes;
  std::shared_ptr<Meter> meter;
};

void release_frame(void* /*data*/, void* hint) {
  const std::unique_ptr<MeteredFrame> frame(static_cast<MeteredFrame*>(hint));
  frame->meter->release(frame->bytes.size() + kMessageOverheadBytes);
}

}  // namespace

void configure_socket(zmq::socket_t& socket) {
  socket.set(zmq::sockopt::linger, 0);
  socket.set(zmq::sockopt::sndhwm, 0);
  socket.set(zmq::sockopt::rcvhwm, kUnreadFrames);
  socket.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(kFrameBytes));
  // The kernel answers these for a process that is busy, but not for a machine that is gone.
  socket.set(zmq::sockopt::tcp_keepalive, 1);
  socket.set(zmq::sockopt::tcp_keepalive_idle, 15);
  socket.set(zmq::sockopt::tcp_keepalive_intvl, 5);
  socket.set(zmq::sockopt::tcp_keepalive_cnt, 3);
}

int events_of(zmq::socket_t& socket) {
  return despite_signals([&] { return socket.get(zmq::sockopt::events); });
}

bool try_receive(zmq::socket_t& socket, zmq::message_t& message) {
  return despite_signals([&] { return socket.recv(message, zmq::recv_flags::dontwait); })
      .has_value();
}

bool try_send(zmq::socket_t& socket, zmq::message_t message, bool more) {
  // Not cppzmq's send, which throws for a connection that has ended.
  while (zmq_msg_send(message.handle(), socket.handle(), ZMQ_DONTWAIT | (more ? ZMQ_SNDMORE : 0)) <
         0) {
    if (errno != EINTR) return false;
  }
  return true;
}

zmq::message_t metered(std::string frame, const std::shared_ptr<Meter>& meter) {
  meter->charge(frame.size() + kMessageOverheadBytes);
  auto* held = new MeteredFrame{std::move(frame), meter};
  return {held->bytes.data(), held->bytes.size(), release_frame, held};
}

SocketWatcher::SocketWatcher(zmq::context_t& context, zmq::socket_t& socket, int events)
    : watched_(socket), reader_(context, zmq::socket_type::pair) {
  const std::string endpoint = "inproc://watcher-" + random_word();
  if (zmq_socket_monitor(socket.handle(), endpoint.c_str(), events) != 0) throw zmq::error_t();
  // The I/O thread would block on a full queue.
  reader_.set(zmq::sockopt::rcvhwm, 0);
  reader_.set(zmq::sockopt::linger, 0);
  despite_signals([&] { reader_.connect(endpoint); });
}

// It would also block on a reader that is closed, so the events stop first.
SocketWatcher::~SocketWatcher() { zmq_socket_monitor(watched_.handle(), nullptr, 0); }

std::optional<SocketWatcher::Change> SocketWatcher::next() {
  zmq::message_t part;
  if (!try_receive(reader_, part)) return std::nullopt;
  std::uint16_t event = 0;
  std::uint32_t value = 0;
  std::memcpy(&event, part.data(), sizeof event);
  std::memcpy(&value, part.data<char>() + sizeof event, sizeof value);
  try_receive(reader_, part);  // The endpoint.
  return Change{event, static_cast<int>(value)};
}

std::string host_of(const std::string& url, bool any_port_allowed) {
  constexpr std::size_t kSchemeBytes = 6;
  if (url.starts_with("ipc://") && url.size() > kSchemeBytes) return {};
  const std::size_t colon = url.rfind(':');
  if (url.starts_with("tcp://") && colon > kSchemeBytes && url.find('@') == std::string::npos) {
    const std::string_view digits = std::string_view(url).substr(colon + 1);
    std::uint16_t port = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), port);
    const bool is_number = error == std::errc() && end == digits.end();
    if ((is_number && port > 0) || (any_port_allowed && (is_number || digits == "*"))) {
      return url.substr(kSchemeBytes, colon - kSchemeBytes);
    }
  }
  throw Error(fmt::format("'{}' is not of the form tcp://HOST:PORT or ipc://PATH",
                          text::printable(url.substr(url.rfind('@') + 1))));
}

}  // namespace troupe::bus
