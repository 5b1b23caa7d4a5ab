#include "testing/simulated_bus.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/declarations.hpp"
#include "src/event_queue.hpp"
#include "src/names.hpp"
#include "src/wire.hpp"

namespace troupe::detail {
namespace {

using bus::EventKind;
using bus::Verb;

// Real connections dial again one by one, up to this long after the broker is back.
constexpr std::chrono::milliseconds kLongestRedial{500};
constexpr std::chrono::milliseconds kRebindDelay{250};

std::size_t weight_of(std::string_view frame) { return frame.size() + bus::kMessageOverheadBytes; }

struct ClosedSink final : bus::Sink {
  bus::Offer accept(const bus::Event& /*event*/) override { return bus::Offer::gone; }
};

}  // namespace

class SimulatedBus::Connection final : public Bus, private bus::Sink, private bus::Attachment {
 public:
  Connection(std::shared_ptr<SimulatedBus> bus, std::string address)
      : bus_(std::move(bus)), address_(std::move(address)) {
    bus_->connections_.emplace(address_, this);
    bus_->exchanges_.attach(address_, *this);
  }
  ~Connection() override {
    bus_->events.cancel(rebind_);
    if (is_up_) bus_->exchanges_.detach(address_);
    bus_->connections_.erase(address_);
  }

  [[nodiscard]] const std::string& address() const override { return address_; }
  void declare(std::string_view exchange, ExchangeKind kind) override {
    submit({.verb = Verb::declare, .id = ++last_id_, .exchange = exchange, .kind = kind});
  }
  void remove(std::string_view exchange) override { submit({Verb::remove, ++last_id_, exchange}); }
  void bind(std::string_view exchange, std::string_view key) override {
    submit({Verb::bind, ++last_id_, exchange, {}, key});
  }
  void unbind(std::string_view exchange, std::string_view key) override {
    submit({Verb::unbind, ++last_id_, exchange, {}, key});
  }
  void bind_exchange(std::string_view source, std::string_view destination,
                     std::string_view key) override {
    submit({Verb::bind_exchange, ++last_id_, source, destination, key});
  }
  void unbind_exchange(std::string_view source, std::string_view destination,
                       std::string_view key) override {
    submit({Verb::unbind_exchange, ++last_id_, source, destination, key});
  }
  void publish(std::string_view exchange, std::string_view key, std::string_view body) override {
    submit({.verb = Verb::publish, .exchange = exchange, .key = key, .body = body});
  }
  void send(std::string_view address, std::string_view body) override {
    submit({.verb = Verb::send, .key = address, .body = body});
  }
  std::uint64_t sync() override {
    submit({Verb::sync, ++last_id_});
    return last_id_;
  }

  [[nodiscard]] bool writable() const override {
    return is_up_ && backlog_bytes < bus::kBacklogMarkBytes;
  }
  bool poll(BusListener& listener) override {
    for (int left = bus::kEventsPerPoll; left > 0 && !inbox_.empty(); --left) {
      report(bus::decode_event(inbox_.pop()), listener);
    }
    return !inbox_.empty();
  }
  [[nodiscard]] int descriptor() const override { return -1; }
  [[nodiscard]] std::chrono::milliseconds poll_interval() const override {
    return std::chrono::hours(inbox_.empty() ? 1 : 0);
  }

  void go_down(TimePoint until) {
    back_at_ = std::max(back_at_, until);
    if (!std::exchange(is_up_, false)) return;
    ++breaks;
    backlog_bytes = 0;
    bus_->exchanges_.detach(address_);
    accept({.kind = EventKind::goodbye, .text = "simulated outage"});
  }
  void come_back_if_due() {
    if (is_up_ || bus_->clock_->now() < back_at_) return;
    is_up_ = true;
    backlog_bytes = 0;
    bus_->exchanges_.attach(address_, *this);
    declarations_.restore(*this);
    accept({.kind = EventKind::welcome});
    for (const std::string& frame : std::exchange(held_, {})) submit(bus::decode_request(frame));
  }

  std::uint64_t breaks = 0;
  /// What is on its way to the broker; or while the connection is down, what waits for it.
  std::size_t backlog_bytes = 0;

 private:
  void submit(const bus::Request& request) {
    if (const std::string fault = bus::form_fault(request); !fault.empty()) {
      throw Error(fmt::format("cannot {}: {}", bus::name_of(request.verb), fault));
    }
    if (const std::string fault = bus::backlog_fault(request, backlog_bytes); !fault.empty()) {
      accept(bus::rejection(request, address_, ReturnReason::full, fault));
    } else if (request.is_message()) {
      // A real connection may lose these too.
      if (is_up_) bus_->carry(*this, request);
    } else if (!is_up_) {
      backlog_bytes += weight_of(held_.emplace_back(bus::encode_request(request)));
    } else {
      if (request.verb != Verb::sync) declarations_.record(request);
      transmit(request);
    }
  }

  void transmit(const bus::Request& request) override {
    const std::string fault = bus::ownership_fault(request, identity_of(address_));
    if (fault.empty()) return bus_->exchanges_.apply(address_, request);
    accept(bus::rejection(request, address_, ReturnReason::refused, fault));
  }

  bus::Offer accept(const bus::Event& event) override { return inbox_.push(event); }

  void report(const bus::Event& event, BusListener& listener) {
    switch (event.kind) {
      case EventKind::message:
        return listener.on_message(event.message);
      case EventKind::returned:
        return listener.on_returned(event.message, event.reason, event.text);
      case EventKind::refused:
        return declarations_.refuse(event.id) ? listener.on_refused(event.text) : rebind_soon();
      case EventKind::synced:
        return listener.on_synced(event.id);
      case EventKind::goodbye:
        return listener.on_disconnected(event.text);
      default:
        return listener.on_reconnected();
    }
  }

  void rebind_soon() {
    bus_->events.cancel(rebind_);
    rebind_ = bus_->events.at(later(bus_->clock_->now(), kRebindDelay), [this] {
      if (is_up_) declarations_.retry(*this);
    });
  }

  std::shared_ptr<SimulatedBus> bus_;
  std::string address_;
  bus::EventQueue inbox_;
  bus::Declarations declarations_;
  /// Encoded declarations and syncs that wait for the end of an outage.
  std::vector<std::string> held_;
  bool is_up_ = true;
  TimePoint back_at_;
  TimerId rebind_;
  std::uint64_t last_id_ = 0;
};

SimulatedBus::SimulatedBus(std::shared_ptr<const Clock> clock, std::uint64_t seed)
    : clock_(std::move(clock)), dice_(seed) {}

std::unique_ptr<Bus> SimulatedBus::connect(const std::string& identity) {
  std::string address = fmt::format("{}:{}", identity, ++connections_made_);
  const std::string fault = bus::form_fault({.verb = Verb::send, .key = address});
  if (!fault.empty()) throw Error("cannot connect to the simulated bus: " + fault);
  return std::make_unique<Connection>(shared_from_this(), std::move(address));
}

SimulatedBus::Connection* SimulatedBus::find(const std::string& address) const {
  const auto found = connections_.find(address);
  return found != connections_.end() ? found->second : nullptr;
}

void SimulatedBus::disconnect(std::optional<std::string_view> identity, Duration outage) {
  for (const auto& [address, connection] : connections_) {
    if (identity && identity_of(address) != *identity) continue;
    const TimePoint back = later(later(clock_->now(), outage), dice_.up_to(kLongestRedial));
    connection->go_down(back);
    if (back == TimePoint::max()) continue;
    whole_from_ = std::max(whole_from_, back);
    events.at(back, [this, address = address] {
      if (Connection* const waiting = find(address)) waiting->come_back_if_due();
    });
  }
}

void SimulatedBus::carry(Connection& sender, const bus::Request& message) {
  if (dice_.fraction() < faults.loss) return;
  for (int copies = dice_.fraction() < faults.duplication ? 2 : 1; copies > 0; --copies) {
    // With no delay, requests take effect in the order made, as on a real bus.
    if (faults.max_delay == Duration()) {
      exchanges_.apply(sender.address(), message);
      continue;
    }
    std::string frame = bus::encode_request(message);
    sender.backlog_bytes += weight_of(frame);
    events.at(later(clock_->now(), dice_.up_to(faults.max_delay)),
              [this, address = sender.address(), breaks = sender.breaks, frame = std::move(frame)] {
                arrive(address, breaks, frame);
              });
  }
}

void SimulatedBus::arrive(const std::string& sender, std::uint64_t breaks, std::string_view frame) {
  if (Connection* const connection = find(sender)) {
    if (connection->breaks != breaks) return;
    connection->backlog_bytes -= weight_of(frame);
    return exchanges_.apply(sender, bus::decode_request(frame));
  }
  // What a connection sent before it closed still arrives.
  ClosedSink closed;
  exchanges_.attach(sender, closed);
  exchanges_.apply(sender, bus::decode_request(frame));
  exchanges_.detach(sender);
}

}  // namespace troupe::detail
