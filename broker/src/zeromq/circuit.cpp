#include "src/zeromq/circuit.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <mutex>
#include <troupe/detail/text.hpp>
#include <troupe/keys.hpp>
#include <utility>

#include "src/descriptors.hpp"
#include "src/names.hpp"
#include "src/wire.hpp"
#include "src/zeromq/dial.hpp"
#include "src/zeromq/tcp_state.hpp"

namespace troupe::bus {
namespace {

constexpr Milliseconds kDialCheck{10};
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
  if (context) return context;
  if (!can_open_descriptors(1)) throw Error(out_of_descriptors());
  current = context = std::make_shared<zmq::context_t>(1, 65'535);
  return context;
}

// The kernel of a frozen broker acknowledges too, so sent bytes count only if more wait behind
// them.
bool is_moving(const TcpState& before, const TcpState& after) {
  return after.received_bytes > before.received_bytes ||
         (after.acknowledged_bytes > before.acknowledged_bytes &&
          (before.is_backed_up || after.is_backed_up));
}

class ZeroMqCircuit final : public Circuit {
 public:
  ZeroMqCircuit(BrokerSettings settings, Sink& sink)
      : settings_(std::move(settings)), sink_(sink), dial_(std::in_place, settings_) {}

  ~ZeroMqCircuit() override {
    if (ended_ || dial_) return;
    transmit({Verb::bye});
    zmq_setsockopt(socket_.handle(), ZMQ_LINGER, &kClosingLingerMs, sizeof kClosingLingerMs);
  }

  // A send fails only once the connection is lost, which the next poll reports.
  void transmit(const Request& request) override {
    std::string frame = encode_request(request);
    sent_pin_.keep(frame);
    try_send(socket_, metered(std::move(frame), meter_));
  }

  bool poll() override {
    if (dial_ && !finish_dial()) return false;
    zmq::message_t frame;
    // The first frame after a lull goes up alone, so that its answer does not wait for the system
    // calls that would find no second one.
    const int most = std::exchange(was_drained_, false) ? 1 : kEventsPerPoll;
    std::size_t bytes = 0;
    for (int count = 0; count < most && bytes < kBytesPerPoll && !ended_; ++count) {
      // Asking for the events costs a system call, and so does a receive that finds nothing. Asking
      // first is cheapest for a lone message, and receiving first for a stream.
      if (count < 2 || !try_receive(socket_, frame)) {
        const int events = events_of(socket_);
        if ((events & ZMQ_POLLIN) == 0) return on_drained(events, count > 0);
        try_receive(socket_, frame);
      }
      bytes += frame.size();
      dispatch(frame.to_string_view());
      received_pin_.keep(frame);
    }
    heard();
    return !ended_;
  }

  [[nodiscard]] int descriptor() const override {
    return dial_ ? dial_->descriptor() : descriptor_;
  }

  // Neither a failed handshake nor a queue that drains shows on the descriptor.
  [[nodiscard]] Milliseconds poll_interval() const override {
    if (dial_) return kDialCheck;
    return was_over_mark_ ? kDrainCheck : time_until(deadline_);
  }

  [[nodiscard]] std::size_t backlog_bytes() const override { return meter_->bytes(); }

  [[nodiscard]] bool congested() const override {
    const bool over_mark = Circuit::congested();
    was_over_mark_ |= over_mark;
    return paused_ || over_mark;
  }

  void release_memory() override {
    sent_pin_.release();
    received_pin_.release();
  }

 private:
  bool finish_dial() {
    std::optional<BrokerDial::Result> result = dial_->poll();
    if (!result) return false;
    if (!result->socket) {
      end(result->failure, result->permanent);
      return false;
    }
    dial_.reset();
    socket_ = std::move(result->socket);
    descriptor_ = socket_.get(zmq::sockopt::fd);
    connection_ = result->connection;
    deadline_ = now() + 3 * settings_.heartbeat;
    transmit({.verb = Verb::hello, .key = settings_.name, .body = settings_.secret});
    return true;
  }

  void dispatch(std::string_view frame) {
    Event event;
    try {
      event = decode_event(frame);
      if (event.kind == EventKind::report) decode_report(event.message.body);
    } catch (const DecodeError& error) {
      return end(fmt::format("the server is no troupe-broker of this version: {}", error.what()),
                 true);
    }
    if (event.kind == EventKind::pause || event.kind == EventKind::resume) {
      paused_ = event.kind == EventKind::pause;
    }
    if (event.kind == EventKind::welcome) transmit({Verb::sync, kRollCallOfferId});
    if (event.kind == EventKind::roll_call) return transmit({Verb::present});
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
        std::exchange(was_over_mark_, Circuit::congested()) && !was_over_mark_;
    if ((events & ZMQ_POLLOUT) == 0) {
      end("the broker closed the connection", false);
    } else if (received) {
      heard();
    } else if (now() >= deadline_) {
      return on_silence();
    }
    return fell_below_mark && !ended_;
  }

  // On a slow network the ping or its answer may be behind large bodies.
  bool on_silence() {
    const std::optional<TcpState> before = std::exchange(tcp_state_, TcpState::of(connection_));
    deadline_ = now() + 2 * settings_.heartbeat;
    if (!std::exchange(awaits_answer_, true)) {
      transmit({Verb::ping});
    } else if (!before || !tcp_state_ || !is_moving(*before, *tcp_state_)) {
      end(fmt::format("the broker was silent for {}",
                      text::format_duration(3 * settings_.heartbeat)),
          false);
    }
    return !ended_;  // A send can swallow the descriptor's edge.
  }

  void end(std::string_view cause, bool permanent) {
    ended_ = true;
    sink_.accept({.kind = EventKind::goodbye, .text = cause, .permanent = permanent});
  }

  BrokerSettings settings_;
  Sink& sink_;
  std::optional<BrokerDial> dial_;
  zmq::socket_t socket_;
  int descriptor_ = -1, connection_ = -1;
  /// As it was at the last deadline.
  std::optional<TcpState> tcp_state_;
  HeapPin sent_pin_;
  ReceivedPin received_pin_;
  std::shared_ptr<Meter> meter_ = std::make_shared<Meter>();
  Instant deadline_;
  bool awaits_answer_ = true, was_drained_ = false, paused_ = false, ended_ = false;
  mutable bool was_over_mark_ = false;
};

}  // namespace

CircuitMaker zeromq_circuits(const std::string& url, const BusOptions& options) {
  host_of(url, false);
  if (options.key_file.empty() != options.broker_key_file.empty()) {
    throw Error("--key and --broker-key go together; give both, or neither");
  }
  BrokerSettings settings{.url = url,
                          .heartbeat = bounded(options.heartbeat),
                          .name = random_word(),
                          .secret = random_word() + random_word(),
                          .context = shared_context()};
  if (!options.key_file.empty()) {
    settings.keys = read_secret_key_file(options.key_file);
    settings.broker_key = read_public_key_file(options.broker_key_file);
  }
  return [settings](Sink& sink) { return std::make_unique<ZeroMqCircuit>(settings, sink); };
}

}  // namespace troupe::bus
