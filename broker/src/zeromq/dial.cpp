#include "src/zeromq/dial.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <mutex>
#include <utility>

#include "src/descriptors.hpp"
#include "src/names.hpp"
#include "src/zeromq/lookup.hpp"

namespace troupe::bus {
namespace {

// Short enough that an address which is silent leaves time for the next, or for a new lookup.
constexpr Milliseconds kConnectTime{3000};
constexpr const char* kNoAnswer = "no answer; check the host and the port";
// For the socket, its watcher and the connection, and at first for ZeroMQ's two threads.
constexpr int kDescriptorsToDial = 8;

}  // namespace

BrokerDial::BrokerDial(const BrokerSettings& settings)
    : settings_(settings), lookup_(look_up(settings.url)) {}

std::optional<BrokerDial::Result> BrokerDial::poll() {
  try {
    return advance();
  } catch (const Error& error) {
    return Result{.failure = error.what()};
  } catch (const zmq::error_t& error) {
    if (error.num() == EMFILE) return Result{.failure = out_of_descriptors()};
    return Result{.failure = fmt::format("{}; check the URL", error.what()), .permanent = true};
  }
}

std::optional<BrokerDial::Result> BrokerDial::advance() {
  if (lookup_.valid()) {
    if (lookup_.wait_for(Milliseconds(0)) != std::future_status::ready) return std::nullopt;
    urls_ = lookup_.get();
    try_next_url();
  }
  const bool is_through = (events_of(socket_) & ZMQ_POLLOUT) != 0;
  while (const auto change = watcher_->next()) {
    if (change->event == ZMQ_EVENT_CONNECTED) {
      connection_ = change->value;
    } else if (change->event == ZMQ_EVENT_CLOSED) {
      return on_unreached(why_unreached());
    } else if (!is_through) {
      if (!turned_away_) turned_away_ = failed_handshake(change->event);
      return on_unreached({});
    }
  }
  if (is_through) {
    watcher_.reset();
    return Result{std::move(socket_), connection_};
  }
  // ZeroMQ has no event for a socket that it could not open.
  if (connection_ < 0 && now() >= started_ + kConnectTime + Milliseconds(500)) {
    return on_unreached(can_open_descriptors(1) ? kNoAnswer : out_of_descriptors());
  }
  if (now() >= started_ + 3 * settings_.heartbeat) return on_unreached(kNoAnswer);
  return std::nullopt;
}

// One socket for one connection. ZeroMQ's own reconnection would hide the break, and carry queued
// frames to a broker that has not been told who sends them.
void BrokerDial::try_next_url() {
  const std::string& url = urls_.at(tried_++);
  watcher_.reset();
  socket_.close();
  // ZeroMQ aborts if its threads lack descriptors, so no other dial may take those just counted.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (!can_open_descriptors(kDescriptorsToDial)) throw Error(out_of_descriptors());
  socket_ = zmq::socket_t(*settings_.context, zmq::socket_type::dealer);
  configure_socket(socket_);
  // With these and no high-water mark, the socket is writable just while it is connected.
  socket_.set(zmq::sockopt::immediate, true);
  socket_.set(zmq::sockopt::reconnect_ivl, -1);
  socket_.set(zmq::sockopt::connect_timeout, static_cast<int>(kConnectTime.count()));
  socket_.set(zmq::sockopt::routing_id, random_word() + random_word());
  socket_.set(zmq::sockopt::ipv6, url.starts_with("tcp://["));
  if (!settings_.broker_key.empty()) {
    socket_.set(zmq::sockopt::curve_serverkey, settings_.broker_key);
    socket_.set(zmq::sockopt::curve_publickey, settings_.keys.public_key);
    socket_.set(zmq::sockopt::curve_secretkey, settings_.keys.secret_key);
  }
  watcher_.emplace(*settings_.context, socket_,
                   ZMQ_EVENT_CONNECTED | ZMQ_EVENT_CLOSED | ZMQ_EVENT_DISCONNECTED |
                       ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL);
  started_ = now();
  connection_ = -1;
  despite_signals([&] { socket_.connect(url); });
}

std::optional<BrokerDial::Result> BrokerDial::on_unreached(std::string failure) {
  if (tried_ < urls_.size()) {
    try_next_url();
    return std::nullopt;
  }
  if (turned_away_) return std::exchange(turned_away_, std::nullopt);
  return Result{.failure = std::move(failure)};
}

std::string BrokerDial::why_unreached() const {
  if (now() >= started_ + kConnectTime - Milliseconds(10)) return kNoAnswer;
  const std::string& url = settings_.url;
  if (url.starts_with("ipc://") && eaccess(url.substr(url.find("//") + 2).c_str(), W_OK) != 0 &&
      errno == EACCES) {
    return "this user may not reach that socket; check the permissions of its folder";
  }
  return "nothing listens there; start troupe-broker, or check the URL";
}

// A broker that is just stopping hangs up too, so only a protocol fault is final.
BrokerDial::Result BrokerDial::failed_handshake(int event) const {
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
    return {.failure = "the broker does not list this key; add its .pub line to the --clients file",
            .permanent = true};
  }
  const bool permanent = event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL;
  return {.failure = fmt::format(
              "the handshake failed; check that {}{}",
              settings_.broker_key.empty()
                  ? "it is a troupe-broker, and if it has keys give --key and --broker-key"
                  : "the broker has keys and that --broker-key is its public key",
              permanent ? "" : "; a broker that is out of file descriptors says so in its log"),
          .permanent = permanent};
}

}  // namespace troupe::bus
