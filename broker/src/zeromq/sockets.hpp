#pragma once

#include <optional>
#include <string>
#include <zmq.hpp>

#include "src/heap.hpp"
#include "src/meter.hpp"

/// What the client and the server both need from ZeroMQ. No call here blocks.
namespace troupe::bus {

/// Sets the limits and TCP timeouts that both ends use.
void configure_socket(zmq::socket_t& socket);

/// cppzmq throws when a signal interrupts a call. This makes the call again.
template <class Call>
auto despite_signals(Call call) {
  while (true) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) throw;
    }
  }
}

/// ZMQ_POLLIN and ZMQ_POLLOUT. Asking also makes the socket's descriptor ready for its next edge.
int events_of(zmq::socket_t& socket);
bool try_receive(zmq::socket_t& socket, zmq::message_t& message);
/// Returns false if there is no connection to take it.
bool try_send(zmq::socket_t& socket, zmq::message_t message, bool more = false);

/// Hands the frame to ZeroMQ without a copy, and charges the meter until ZeroMQ is done with it.
zmq::message_t metered(std::string frame, const std::shared_ptr<Meter>& meter);

/// A HeapPin for the heap of ZeroMQ's thread, in which only a received frame can be the pin.
class ReceivedPin {
 public:
  /// May swap the frame for another, so call it when done with the frame.
  void keep(zmq::message_t& frame) {
    if (!HeapPin::is_better(frame.data(), frame.size(), place_)) return;
    place_ = frame.data();
    frame_.swap(frame);
  }
  void release() { *this = {}; }

 private:
  zmq::message_t frame_;
  const void* place_ = nullptr;
};

/// What happens to a socket's connections. It must go before the socket does.
class SocketWatcher {
 public:
  struct Change {
    int event = 0;  ///< A ZMQ_EVENT_ constant.
    int value = 0;
  };

  SocketWatcher(zmq::context_t& context, zmq::socket_t& socket, int events);
  SocketWatcher(const SocketWatcher&) = delete;
  SocketWatcher& operator=(const SocketWatcher&) = delete;
  ~SocketWatcher();

  [[nodiscard]] int descriptor() const { return reader_.get(zmq::sockopt::fd); }
  std::optional<Change> next();

 private:
  zmq::socket_t& watched_;
  zmq::socket_t reader_;
};

/// The host of a `tcp://HOST:PORT` URL, or nothing for `ipc://PATH`. Throws Error for other text.
std::string host_of(const std::string& url, bool any_port_allowed);

}  // namespace troupe::bus
