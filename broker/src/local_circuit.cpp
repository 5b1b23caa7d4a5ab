#include "src/local_circuit.hpp"

#include <unistd.h>

#include <mutex>
#include <troupe/detail/wakeup.hpp>
#include <utility>

#include "src/event_queue.hpp"
#include "src/exchanges.hpp"
#include "src/names.hpp"
#include "src/traffic.hpp"
#include "src/wire.hpp"

namespace troupe::bus {
namespace {

struct Hub {
  std::mutex mutex;  // Guards the circuits' queues too.
  Exchanges exchanges;
  Traffic traffic;
  std::uint64_t connections = 0;
};

std::shared_ptr<Hub> hub_named(const std::string& name) {
  static std::mutex mutex;
  static std::map<std::string, std::weak_ptr<Hub>> hubs;
  static pid_t owner = 0;
  const std::lock_guard lock(mutex);
  // In a forked child, the consumers that these hold are the parent's.
  if (std::exchange(owner, getpid()) != getpid()) hubs.clear();
  std::erase_if(hubs, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<Hub> hub = hubs[name].lock();
  if (!hub) hubs[name] = hub = std::make_shared<Hub>();
  return hub;
}

class LocalCircuit final : public Circuit, private Sink {
 public:
  LocalCircuit(std::shared_ptr<Hub> hub, Sink& owner) : hub_(std::move(hub)), owner_(owner) {
    events_.push({.kind = EventKind::welcome, .text = address_});
    const std::lock_guard lock(hub_->mutex);
    hub_->exchanges.attach(address_, *this);
    ++hub_->connections;
  }

  ~LocalCircuit() override {
    const std::lock_guard lock(hub_->mutex);
    hub_->exchanges.detach(address_);
    --hub_->connections;
  }

  void transmit(const Request& request) override {
    const std::string fault = ownership_fault(request, identity_of(address_));
    const std::lock_guard lock(hub_->mutex);
    hub_->traffic.count(request);
    if (!fault.empty()) {
      accept(rejection(request, address_, ReturnReason::refused, fault));
    } else if (request.verb == Verb::report) {
      report();
    } else {
      hub_->exchanges.apply(address_, request);
    }
  }

  bool poll() override {
    for (int left = kEventsPerPoll; left > 0; --left) {
      std::unique_lock lock(hub_->mutex);
      may_sleep_ = events_.empty();
      if (may_sleep_) {
        if (std::exchange(signalled_, false)) wakeup_.clear();
        return false;
      }
      const std::string frame = events_.pop();
      lock.unlock();
      owner_.accept(decode_event(frame));
    }
    return true;
  }

  [[nodiscard]] int descriptor() const override { return wakeup_.descriptor(); }
  [[nodiscard]] Milliseconds poll_interval() const override { return kForever; }
  [[nodiscard]] std::size_t backlog_bytes() const override { return 0; }

 private:
  // Runs on the sender's thread, under the hub's lock.
  Offer accept(const Event& event) override {
    const Offer offer = events_.push(event);
    if (offer == Offer::taken) hub_->traffic.count(event);
    if (may_sleep_ && !std::exchange(signalled_, true)) wakeup_.signal();
    return offer;
  }

  void report() {
    BusReport report{"local", {{"connections", hub_->connections}}, {}};
    hub_->traffic.describe(report);
    hub_->exchanges.describe(report);
    accept({.kind = EventKind::report, .message = {{}, {}, {}, encode_report(report)}});
  }

  std::shared_ptr<Hub> hub_;
  Sink& owner_;
  const std::string address_ = "local:" + random_word();
  EventQueue events_;
  detail::Wakeup wakeup_;
  bool may_sleep_ = false, signalled_ = false;
};

}  // namespace

CircuitMaker local_circuits(const std::string& name) {
  return
      [hub = hub_named(name)](Sink& owner) { return std::make_unique<LocalCircuit>(hub, owner); };
}

}  // namespace troupe::bus
