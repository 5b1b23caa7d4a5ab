#include "net/heart.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <troupe/clock.hpp>

#include "base/exceptions.hpp"
#include "wire/frame.hpp"

namespace troupe::detail {
namespace {

std::string beat_of(const Address& alive) {
  std::string frame = start_frame(FrameKind::heartbeat);
  Writer(frame).string(alive);
  return frame;
}

}  // namespace

std::chrono::milliseconds Heart::interval_for(std::chrono::milliseconds failure_timeout) {
  using std::chrono::milliseconds;
  return std::clamp(failure_timeout / 10, milliseconds(5), milliseconds(1000));
}

Heart::Heart(std::unique_ptr<Bus> bus, std::vector<Address> threads,
             std::chrono::milliseconds interval)
    : bus_(std::move(bus)), address_(bus_->address()), interval_(interval) {
  for (Address& thread : threads) threads_.push_back({std::move(thread)});
}

Heart::~Heart() { stop(); }

void Heart::stop() {
  stopping_ = true;
  stop_.signal();
  if (thread_.joinable()) thread_.join();
}

void Heart::start_thread(const std::string& node_name) {
  thread_ = std::thread([this, node_name] {
    try {
      serve();
    } catch (...) {
      exit_for_dead_thread(node_name);
    }
  });
}

void Heart::watch(std::size_t thread, const Address& peer) {
  const std::lock_guard lock(mutex_);
  watched_[peer].threads.insert(thread);
  ++threads_[thread].peers;
}

void Heart::unwatch(std::size_t thread, const Address& peer, bool peer_knows) {
  const std::lock_guard lock(mutex_);
  const auto found = watched_.find(peer);
  found->second.threads.erase(thread);
  if (found->second.threads.empty()) watched_.erase(found);
  --threads_[thread].peers;
  threads_[thread].links_given_up += peer_knows ? 0 : 1;
}

void Heart::locate(const Address& peer, const Address& heart, bool is_hearsay) {
  const std::lock_guard lock(mutex_);
  Watched& watched = watched_.at(peer);
  if (is_hearsay && watched.heart) return;
  watched.heart = heart;
  watched.is_hearsay = is_hearsay;
}

Pulse Heart::pulse_of(const Address& peer) const {
  const std::lock_guard lock(mutex_);
  return watched_.at(peer).pulse;
}

std::string Heart::beat_of_node(bool wants_answer) const {
  std::string frame = beat_of(address_);
  Writer out(frame);
  out.boolean(wants_answer);
  out.list(threads_.size());
  for (const Thread& thread : threads_) {
    write_list(out, thread.address.text(), thread.links_given_up);
  }
  return frame;
}

// A thread's own beat, back through the bus, is the clock by which it measures its peers' silence.
void Heart::beat() {
  if (!bus_->writable()) return;
  const std::lock_guard lock(mutex_);
  std::set<std::string_view> hearts;
  for (const auto& [peer, watched] : watched_) {
    if (watched.heart) hearts.insert(*watched.heart);
    if (!watched.is_hearsay) continue;
    for (const std::size_t thread : watched.threads) {
      bus_->send(peer, beat_of(threads_[thread].address));
    }
  }
  const std::string own = hearts.empty() ? "" : beat_of_node(true);
  for (const std::string_view heart : hearts) bus_->send(heart, own);
  for (const Thread& thread : threads_) {
    if (thread.peers > 0) bus_->send(thread.address, beat_of(thread.address));
  }
}

void Heart::on_message(const Delivery& message) {
  try {
    Reader in(message.body);
    if (read_frame_kind(in) != FrameKind::heartbeat || in.string() != message.sender) return;
    hear_node(Address(message.sender), in);
  } catch (const Error&) {
    // Only other hearts have reason to write here, and what is not a beat shows nothing.
  }
}

void Heart::hear_node(const Address& heart, Reader& in) {
  const bool wants_answer = in.boolean();
  bool gets_beats = false;
  const std::lock_guard lock(mutex_);
  for (std::size_t left = in.list(); left > 0; --left) {
    std::string_view thread;
    std::uint64_t links_given_up = 0;
    read_list(in, thread, links_given_up);
    const auto found = watched_.find(thread);
    if (found == watched_.end() || !heart.has_identity_of(thread)) continue;
    Watched& watched = found->second;
    watched.pulse.links_given_up = std::max(watched.pulse.links_given_up, links_given_up);
    ++watched.pulse.beats;
    if (std::exchange(watched.is_hearsay, false)) watched.heart = heart;
    gets_beats = true;
  }
  // The other node may know of a link that a busy thread here has not heard of yet.
  if (wants_answer && !gets_beats && bus_->writable()) bus_->send(heart, beat_of_node(false));
}

void Heart::serve() {
  TimePoint next_beat = system_clock().now();
  while (!stopping_) {
    const TimePoint now = system_clock().now();
    if (now >= next_beat) {
      listen();
      beat();
      next_beat = now + interval_;
    }
    if (listen()) continue;
    const auto until_beat = std::chrono::ceil<std::chrono::milliseconds>(next_beat - now);
    std::array<pollfd, 2> ready = {
        {{bus_->descriptor(), POLLIN, 0}, {stop_.descriptor(), POLLIN, 0}}};
    poll(ready.data(), ready.size(),
         static_cast<int>(
             std::max<std::int64_t>(0, std::min(until_beat, bus_->poll_interval()).count())));
  }
}

}  // namespace troupe::detail
