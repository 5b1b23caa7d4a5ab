#include "testing/simulated_bus.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <troupe/limits.hpp>

namespace troupe::detail {

class SimulatedBus::Connection final : public Bus {
 public:
  /// Leads to another exchange, or with no destination to this connection.
  struct Binding {
    std::string source, key, destination;
    bool operator==(const Binding&) const = default;
  };

  Connection(std::shared_ptr<SimulatedBus> bus, std::string address)
      : bus_(std::move(bus)), address_(std::move(address)) {
    bus_->connections_.emplace(address_, this);
  }
  ~Connection() override { bus_->connections_.erase(address_); }

  [[nodiscard]] const std::string& address() const override { return address_; }
  void declare(std::string_view exchange, ExchangeKind kind) override {
    bus_->exchanges_.emplace(exchange, Exchange{kind});
  }
  void remove(std::string_view exchange) override {
    bus_->exchanges_.erase(std::string(exchange));
    for (const auto& [address, each] : bus_->connections_) {
      std::erase_if(each->bindings, [&](const Binding& binding) {
        return binding.source == exchange || binding.destination == exchange;
      });
    }
  }
  void bind(std::string_view exchange, std::string_view key) override {
    bind_exchange(exchange, "", key);
  }
  void unbind(std::string_view exchange, std::string_view key) override {
    unbind_exchange(exchange, "", key);
  }
  void bind_exchange(std::string_view source, std::string_view destination,
                     std::string_view key) override {
    unbind_exchange(source, destination, key);
    bindings.push_back({std::string(source), std::string(key), std::string(destination)});
  }
  void unbind_exchange(std::string_view source, std::string_view destination,
                       std::string_view key) override {
    std::erase(bindings, Binding{std::string(source), std::string(key), std::string(destination)});
  }

  void publish(std::string_view exchange, std::string_view key, std::string_view body) override {
    if (body.size() > limits::kBodyBytes) {
      throw Error(
          fmt::format("a body has {} bytes; the limit is {}", body.size(), limits::kBodyBytes));
    }
    if (is_up) bus_->carry({std::string(exchange), std::string(key), address_, std::string(body)});
  }
  void send(std::string_view address, std::string_view body) override {
    publish("", address, body);
  }
  std::uint64_t sync() override {
    ++last_ticket_;
    if (is_up) answer_tickets();
    return last_ticket_;
  }

  [[nodiscard]] bool writable() const override { return is_up; }
  bool poll(BusListener& listener) override {
    for (const auto& report : std::exchange(inbox, {})) report(listener);
    return !inbox.empty();
  }
  [[nodiscard]] int descriptor() const override { return -1; }
  [[nodiscard]] std::chrono::milliseconds poll_interval() const override {
    return std::chrono::hours(inbox.empty() ? 1 : 0);
  }

  void go_down(TimePoint until) {
    ++breaks;
    back_at_ = std::max(back_at_, until);
    if (!std::exchange(is_up, false)) return;
    inbox.emplace_back([](BusListener& listener) { listener.on_disconnected("simulated outage"); });
  }
  void come_back_if_due() {
    if (is_up || bus_->clock_->now() < back_at_) return;
    is_up = true;
    inbox.emplace_back([](BusListener& listener) { listener.on_reconnected(); });
    answer_tickets();
  }

  std::vector<Binding> bindings;
  std::vector<std::function<void(BusListener&)>> inbox;
  bool is_up = true;
  std::uint64_t breaks = 0;

 private:
  void answer_tickets() {
    while (answered_ < last_ticket_) {
      inbox.emplace_back(
          [ticket = ++answered_](BusListener& listener) { listener.on_synced(ticket); });
    }
  }

  std::shared_ptr<SimulatedBus> bus_;
  std::string address_;
  TimePoint back_at_;
  std::uint64_t last_ticket_ = 0, answered_ = 0;
};

SimulatedBus::SimulatedBus(std::shared_ptr<const Clock> clock, std::uint64_t seed)
    : clock_(std::move(clock)), dice_(seed) {}

std::unique_ptr<Bus> SimulatedBus::connect(const std::string& identity) {
  return std::make_unique<Connection>(shared_from_this(),
                                      fmt::format("{}:{}", identity, ++connections_made_));
}

SimulatedBus::Connection* SimulatedBus::find(const std::string& address) const {
  const auto found = connections_.find(address);
  return found != connections_.end() ? found->second : nullptr;
}

void SimulatedBus::disconnect(std::optional<std::string_view> identity,
                              std::optional<Duration> outage) {
  // Real connections dial again one by one, up to this long after the broker is back.
  constexpr std::chrono::milliseconds kLongestRedial{500};
  for (const auto& [address, connection] : connections_) {
    if (identity && identity_of(address) != *identity) continue;
    const TimePoint back =
        outage ? clock_->now() + *outage + dice_.up_to(kLongestRedial) : TimePoint::max();
    connection->go_down(back);
    if (!outage) continue;
    whole_from_ = std::max(whole_from_, back);
    events.at(back, [this, address = address] {
      if (Connection* const waiting = find(address)) waiting->come_back_if_due();
    });
  }
}

void SimulatedBus::carry(const Frame& frame) {
  if (dice_.fraction() < faults.loss) return;
  const std::uint64_t breaks = find(frame.sender)->breaks;
  for (int copies = dice_.fraction() < faults.duplication ? 2 : 1; copies > 0; --copies) {
    events.at(clock_->now() + dice_.up_to(faults.max_delay), [this, frame, breaks] {
      const Connection* const sender = find(frame.sender);
      if (sender == nullptr || sender->breaks == breaks) arrive(frame);
    });
  }
}

void SimulatedBus::arrive(const Frame& frame) {
  const std::vector<Connection*> consumers = consumers_of(frame);
  for (Connection* const consumer : consumers) {
    consumer->inbox.emplace_back(
        [frame](BusListener& listener) { listener.on_message(frame.view()); });
  }
  Connection* const sender = find(frame.sender);
  if (!consumers.empty() || sender == nullptr) return;
  sender->inbox.emplace_back([frame](BusListener& listener) {
    listener.on_returned(frame.view(), ReturnReason::unroutable, "nobody consumes it");
  });
}

std::vector<SimulatedBus::Connection*> SimulatedBus::consumers_of(const Frame& frame) {
  std::vector<Connection*> consumers;
  if (frame.exchange.empty()) {
    Connection* const inbox = find(frame.key);
    if (inbox != nullptr && inbox->is_up) consumers.push_back(inbox);
    return consumers;
  }
  std::set<Connection*> served;
  std::vector<std::string_view> path = {frame.exchange};
  for (std::size_t step = 0; step < path.size(); ++step) {
    const auto found = exchanges_.find(path[step]);
    if (found == exchanges_.end()) continue;
    Exchange& exchange = found->second;
    std::vector<Connection*> in_turn;
    for (const auto& [address, connection] : connections_) {
      for (const auto& [source, key, destination] : connection->bindings) {
        if (!connection->is_up || source != found->first) continue;
        if (exchange.kind == ExchangeKind::direct && key != frame.key) continue;
        if (exchange.kind == ExchangeKind::round_robin) {
          in_turn.push_back(connection);
        } else if (destination.empty()) {
          if (served.insert(connection).second) consumers.push_back(connection);
        } else if (std::find(path.begin(), path.end(), destination) == path.end()) {
          path.emplace_back(destination);
        }
      }
    }
    if (!in_turn.empty()) consumers.push_back(in_turn[exchange.turns_taken++ % in_turn.size()]);
  }
  return consumers;
}

}  // namespace troupe::detail
