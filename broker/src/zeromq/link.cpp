#include "src/zeromq/link.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <mutex>
#include <troupe/detail/text.hpp>
#include <troupe/keys.hpp>
#include <utility>

#include "src/names.hpp"
#include "src/wire.hpp"
#include "src/zeromq/sockets.hpp"

namespace troupe::bus {
namespace {

constexpr Milliseconds kHandshakeCheck{10};
constexpr Milliseconds kDrainCheck{1};
constexpr int kClosingLingerMs = 1000;
// So that the caller gets to work on what it was given while that is still in the cache.
constexpr std::size_t kBytesPerPoll = std::size_t{128} << 10U;

// One I/O thread serves all of a process's connections, and ends with the last of them. A forked
// child lacks that thread, so it needs a context of its own.
std::shared_ptr<zmq::context_t> shared_context() {
  static std::mutex mutex;
  static std::weak_ptr<zmq::context_t> current;
  static pid_t owner = 0;
  const std::lock_guard lock(mutex);
  if (std::exchange(owner, getpid()) != getpid()) current.reset();
  std::shared_ptr<zmq::context_t> context = current.lock();
  if (!context) current = context = std::make_shared<zmq::context_t>(1, 65'535);
  return context;
}

struct BrokerSettings {
  std::string url;
  Milliseconds heartbeat{};
  KeyPair keys{};
  std::string broker_key{};
  std::string name = random_word();
  std::string secret = random_word() + random_word();
  std::shared_ptr<zmq::context_t> context = shared_context();
};

// One socket for one TCP connection. ZeroMQ's own reconnection would hide the break, and carry
// queued frames to a broker that has not been told who sends them.
class ZeroMqLink final : public Link {
 public:
  ZeroMqLink(const BrokerSettings& settings, Sink& sink)
      : settings_(settings), sink_(sink), socket_(*settings.context, zmq::socket_type::dealer) {
    configure_socket(socket_);
    // With these and no high-water mark, the socket is writable just while it is connected.
    socket_.set(zmq::sockopt::immediate, true);
    socket_.set(zmq::sockopt::reconnect_ivl, -1);
    socket_.set(zmq::sockopt::routing_id, random_word() + random_word());
    socket_.set(zmq::sockopt::ipv6, settings.url.starts_with("tcp://["));
    if (!settings.broker_key.empty()) {
      socket_.set(zmq::sockopt::curve_serverkey, settings.broker_key);
      socket_.set(zmq::sockopt::curve_publickey, settings.keys.public_key);
      socket_.set(zmq::sockopt::curve_secretkey, settings.keys.secret_key);
    }
    descriptor_ = socket_.get(zmq::sockopt::fd);
    handshake_.emplace(*settings.context, socket_,
                       ZMQ_EVENT_CLOSED | ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL);
    despite_signals([&] { socket_.connect(settings.url); });
  }

  ~ZeroMqLink() override {
    if (ended_ || handshake_) return;
    transmit({Verb::bye});
    zmq_setsockopt(socket_.handle(), ZMQ_LINGER, &kClosingLingerMs, sizeof kClosingLingerMs);
  }

  // A send fails only once the connection is lost, which the next poll reports.
  void transmit(const Request& request) override {
    try_send(socket_, metered(encode_request(request), meter_));
  }

  bool poll() override {
    if (handshake_ && !finish_handshake()) return false;
    zmq::message_t frame;
    // The first frame after a lull goes up alone, so that its answer does not wait for the system
    // calls that would find no second one.
    const int most = std::exchange(was_drained_, false) ? 1 : kEventsPerPoll;
    std::size_t bytes = 0;
    for (int count = 0; count < most && bytes < kBytesPerPoll && !ended_; ++count) {
      // Asking for the events costs a system call, and so does a receive that finds nothing. Asking
      // first is cheapest for a lone message, and receiving first for a stream.
      if (count < 2 || !try_receive(socket_, frame)) {
        const int events = socket_events();
        if ((events & ZMQ_POLLIN) == 0) return on_drained(events, count > 0);
        try_receive(socket_, frame);
      }
      bytes += frame.size();
      dispatch(frame.to_string_view());
    }
    heard();
    return !ended_;
  }

  [[nodiscard]] int descriptor() const override { return descriptor_; }

  // Neither a failed handshake nor a queue that drains shows on the descriptor.
  [[nodiscard]] Milliseconds poll_interval() const override {
    if (handshake_) return kHandshakeCheck;
    return was_over_mark_ ? kDrainCheck : time_until(deadline_);
  }

  [[nodiscard]] std::size_t backlog_bytes() const override { return meter_->bytes(); }

  [[nodiscard]] bool congested() const override {
    const bool over_mark = Link::congested();
    was_over_mark_ |= over_mark;
    return paused_ || over_mark;
  }

 private:
  int socket_events() {
    return despite_signals([&] { return socket_.get(zmq::sockopt::events); });
  }

  bool finish_handshake() {
    if ((socket_events() & ZMQ_POLLOUT) != 0) {
      handshake_.reset();
      transmit({.verb = Verb::hello, .key = settings_.name, .body = settings_.secret});
      return true;
    }
    if (const auto change = handshake_->next()) {
      on_failed_handshake(change->event);
    } else if (now() >= deadline_) {
      end("no answer; check the host and the port", false);
    }
    return false;
  }

  void on_failed_handshake(int event) {
    const bool has_keys = !settings_.broker_key.empty();
    if (event == ZMQ_EVENT_CLOSED) {
      end("nothing listens there; start troupe-broker, or check the URL", false);
    } else if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
      end("the broker does not list this key; add its .pub line to the --clients file", true);
    } else {
      // A broker that is just stopping hangs up too, so only a protocol fault is final.
      end(has_keys
              ? "the handshake failed; check that the broker has keys and that --broker-key is "
                "its public key"
              : "the handshake failed; check that it is a troupe-broker, and if it has keys "
                "give --key and --broker-key",
          event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL);
    }
  }

  void dispatch(std::string_view frame) {
    Event event;
    try {
      event = decode_event(frame);
      if (event.kind == EventKind::report) decode_report(event.message.body);
    } catch (const DecodeError& error) {
      return end(fmt::format("the peer is no troupe-broker of this version: {}", error.what()),
                 true);
    }
    if (event.kind == EventKind::pause || event.kind == EventKind::resume) {
      paused_ = event.kind == EventKind::pause;
    }
    ended_ = event.kind == EventKind::goodbye;
    sink_.accept(event);
  }

  void heard() {
    deadline_ = now() + settings_.heartbeat;
    awaits_answer_ = false;
  }

  // Runs only when all input is read, so a caller that was busy never takes the broker for dead.
  bool on_drained(int events, bool received) {
    was_drained_ = true;
    const bool fell_below_mark =
        std::exchange(was_over_mark_, Link::congested()) && !was_over_mark_;
    if ((events & ZMQ_POLLOUT) == 0) {
      end("the broker closed the connection", false);
    } else if (received) {
      heard();
    } else if (now() >= deadline_) {
      if (awaits_answer_) {
        end(fmt::format("the broker was silent for {}",
                        text::format_duration(3 * settings_.heartbeat)),
            false);
        return false;
      }
      awaits_answer_ = true;
      deadline_ = now() + 2 * settings_.heartbeat;
      transmit({Verb::ping});
      return true;  // A send can swallow the descriptor's edge.
    }
    return fell_below_mark && !ended_;
  }

  void end(std::string_view cause, bool permanent) {
    ended_ = true;
    sink_.accept({.kind = EventKind::goodbye, .text = cause, .permanent = permanent});
  }

  BrokerSettings settings_;
  Sink& sink_;
  zmq::socket_t socket_;
  std::optional<SocketWatcher> handshake_;
  int descriptor_ = -1;
  std::shared_ptr<Meter> meter_ = std::make_shared<Meter>();
  Instant deadline_ = now() + 3 * settings_.heartbeat;
  bool awaits_answer_ = true, was_drained_ = false, paused_ = false, ended_ = false;
  mutable bool was_over_mark_ = false;
};

}  // namespace

LinkMaker zeromq_links(const std::string& url, const BusOptions& options) {
  host_of(url, false);
  if (options.key_file.empty() != options.broker_key_file.empty()) {
    throw Error("--key and --broker-key go together; give both, or neither");
  }
  BrokerSettings settings{url, options.heartbeat};
  if (!options.key_file.empty()) {
    settings.keys = read_secret_key_file(options.key_file);
    settings.broker_key = read_public_key_file(options.broker_key_file);
  }
  return [settings](Sink& sink) -> std::unique_ptr<Link> {
    try {
      return std::make_unique<ZeroMqLink>(settings, sink);
    } catch (const zmq::error_t& error) {
      throw Error(fmt::format("{}; check the URL and the limit of open files", error.what()));
    }
  };
}

}  // namespace troupe::bus
