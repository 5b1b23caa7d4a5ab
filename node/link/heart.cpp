#include "link/heart.hpp"

#include <poll.h>

#include <array>
#include <troupe/clock.hpp>

#include "link/frame.hpp"

namespace troupe::detail {
namespace {

// A beat that comes back needs no answer: the peer's own silence is what counts.
struct IgnoreEvents final : BusListener {
  void on_message(const Delivery& /*message*/) override {}
};

}  // namespace

Heart::Heart(std::unique_ptr<Bus> bus, std::chrono::milliseconds interval)
    : bus_(std::move(bus)), interval_(interval) {}

Heart::~Heart() { stop(); }

void Heart::stop() {
  stopping_ = true;
  stop_.signal();
  if (thread_.joinable()) thread_.join();
}

void Heart::start_thread() {
  thread_ = std::thread([this] { serve(); });
}

void Heart::add(const std::string& own, const std::string& peer) {
  const std::lock_guard lock(mutex_);
  pairs_.emplace(own, peer);
}

void Heart::remove(const std::string& own, const std::string& peer) {
  const std::lock_guard lock(mutex_);
  pairs_.erase({own, peer});
}

void Heart::beat() {
  IgnoreEvents ignore;
  bus_->poll(ignore);
  if (!bus_->writable()) return;
  const std::lock_guard lock(mutex_);
  for (const auto& [own, peer] : pairs_) {
    std::string frame = start_frame(FrameKind::heartbeat);
    Writer(frame).string(own);
    bus_->send(peer, frame);
  }
}

void Heart::serve() {
  IgnoreEvents ignore;
  TimePoint next_beat = system_clock().now();
  while (!stopping_) {
    const TimePoint now = system_clock().now();
    if (now >= next_beat) {
      beat();
      next_beat = now + interval_;
    }
    if (bus_->poll(ignore)) continue;
    const auto until_beat = std::chrono::ceil<std::chrono::milliseconds>(next_beat - now);
    std::array<pollfd, 2> ready = {
        {{bus_->descriptor(), POLLIN, 0}, {stop_.descriptor(), POLLIN, 0}}};
    poll(ready.data(), ready.size(),
         static_cast<int>(
             std::max<std::int64_t>(0, std::min(until_beat, bus_->poll_interval()).count())));
  }
}

}  // namespace troupe::detail
