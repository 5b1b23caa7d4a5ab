#include <fmt/core.h>

#include <algorithm>
#include <list>
#include <map>
#include <troupe/detail/log.hpp>

#include "src/amqp/amqp.hpp"
#include "src/amqp/circuit.hpp"
#include "src/names.hpp"

namespace troupe::bus {
namespace {

constexpr Milliseconds kRoomCheck{5};
constexpr Milliseconds kRetirementTime{5000};
constexpr Milliseconds kShutdownTime{1000};

// One client's connection to RabbitMQ. It outlives the client, to finish what that asked for.
struct Upstream {
  std::string address;
  Sink* client = nullptr;
  std::unique_ptr<amqp::AmqpCircuit> circuit;
  Instant next_poll = now(), retire_by{};
  bool paused = false;

  [[nodiscard]] bool may_read() const { return client == nullptr || client->has_room(); }

  void tell_congestion() {
    if (client == nullptr || paused == circuit->congested()) return;
    paused = !paused;
    client->accept({.kind = paused ? EventKind::pause : EventKind::resume});
  }
};

class BridgeAttachment final : public Attachment {
 public:
  explicit BridgeAttachment(Upstream& upstream) : upstream_(upstream) {}

  ~BridgeAttachment() override {
    upstream_.client = nullptr;
    upstream_.circuit->close();
    upstream_.next_poll = {};
    upstream_.retire_by = now() + kRetirementTime;
  }

  void transmit(const Request& request) override {
    const std::size_t backlog = upstream_.circuit->backlog_bytes();
    if (backlog >= 2 * kBacklogBytes) {
      upstream_.client->accept(
          {.kind = EventKind::goodbye, .text = "too many requests wait for RabbitMQ"});
    } else if (backlog >= kBacklogBytes && request.is_message()) {
      upstream_.client->accept(
          rejection(request, upstream_.address, ReturnReason::full,
                    cannot(request, "the bridge's backlog to RabbitMQ is full")));
    } else {
      upstream_.circuit->transmit(request);
      upstream_.next_poll = {};
      upstream_.tell_congestion();
    }
  }

  void on_present() override { upstream_.next_poll = {}; }

 private:
  Upstream& upstream_;
};

// When a client's upstream breaks, the client is told goodbye. It then connects and declares
// again, just as after a broker's restart.
class Bridge final : public Backend {
 public:
  Bridge(AmqpSettings settings, const Quota& quota)
      : settings_(std::move(settings)), quota_(quota) {}

  ~Bridge() override {
    const Instant deadline = now() + kShutdownTime;
    for (Upstream& upstream : upstreams_) upstream.circuit->poll();
    for (Upstream& upstream : upstreams_) upstream.circuit->await_end(deadline);
  }

  [[nodiscard]] std::string keyless_identity() const override { return settings_.user; }

  std::unique_ptr<Attachment> attach(const std::string& address, Sink& sink) override {
    try {
      auto circuit = std::make_unique<amqp::AmqpCircuit>(settings_, address, quota_, sink);
      return std::make_unique<BridgeAttachment>(
          upstreams_.emplace_back(Upstream{address, &sink, std::move(circuit)}));
    } catch (const Error& error) {
      sink.accept(
          {.kind = EventKind::goodbye, .text = fmt::format("the bridge says: {}", error.what())});
      return nullptr;
    }
  }

  void describe(BusReport& report) const override {
    BusReport parts;
    for (const Upstream& upstream : upstreams_) {
      if (upstream.client != nullptr) upstream.circuit->describe(parts);
    }
    std::map<std::string, BusReport::Exchange> sums;
    for (const BusReport::Exchange& part : parts.exchanges) {
      BusReport::Exchange& sum = sums[part.name];
      sum = {part.name, part.kind, sum.bindings + part.bindings, sum.published + part.published};
    }
    report.arrangement = "bridge";
    report.complete = false;
    for (const auto& [name, sum] : sums) {
      if (report.exchanges.size() < kReportedExchanges) report.exchanges.push_back(sum);
    }
  }

  [[nodiscard]] std::size_t backlog_bytes() const override {
    std::size_t bytes = 0;
    for (const Upstream& upstream : upstreams_) bytes += upstream.circuit->backlog_bytes();
    return bytes;
  }

  Milliseconds watch(std::vector<pollfd>& descriptors) override {
    upstreams_.remove_if([](const Upstream& upstream) {
      return upstream.client == nullptr &&
             (upstream.circuit->ended() || now() >= upstream.retire_by);
    });
    Milliseconds longest = kForever;
    for (const Upstream& upstream : upstreams_) {
      const bool may_read = upstream.may_read();
      descriptors.push_back({may_read ? upstream.circuit->descriptor() : -1, POLLIN, 0});
      longest = std::min(longest, may_read ? time_until(upstream.next_poll) : kRoomCheck);
    }
    return longest;
  }

  void serve(std::span<const pollfd> descriptors) override {
    const Instant start = now();
    auto upstream = upstreams_.begin();
    for (const pollfd& descriptor : descriptors) {
      if (descriptor.revents != 0 || upstream->next_poll <= start) {
        const bool more = upstream->circuit->poll();
        upstream->next_poll = more ? start : start + upstream->circuit->poll_interval();
        upstream->tell_congestion();
      }
      ++upstream;
    }
  }

 private:
  AmqpSettings settings_;
  Quota quota_;
  std::list<Upstream> upstreams_;
};

}  // namespace

std::unique_ptr<Backend> make_bridge(const BusOptions& options, const Quota& quota) {
  connect_amqp(options);  // Wrong settings should stop the broker, not each of its clients.
  AmqpSettings settings = AmqpSettings::from(options);
  log::info(fmt::format("bridging to {}", settings.place()));
  return std::make_unique<Bridge>(std::move(settings), quota);
}

}  // namespace troupe::bus
