#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <troupe/limits.hpp>
#include <vector>

#include "link/link.hpp"
#include "scheduler/ref.hpp"

namespace troupe::detail {

/// The way to another scheduler thread of the same node, which needs no bus and loses nothing.
struct Shortcut {
  std::function<void(std::string records)> deliver;
  std::atomic<std::size_t> backlog_bytes{0};
  std::string open;
};

/// Another scheduler thread, of this node or any other, as this thread knows it.
struct Peer : Counted {
  /// Senders wait while more than this is unacknowledged or unsent.
  static constexpr std::size_t kCongestedBytes = 2 * Link::kWindowBytes;
  /// Control records cannot wait, so a peer that lets this much pile up is given up.
  static constexpr std::size_t kHopelessBytes = std::size_t{512} << 20U;

  Peer(std::string address, std::uint64_t epoch) : address(std::move(address)), link(epoch) {}

  [[nodiscard]] std::size_t backlog_bytes() const {
    return shortcut != nullptr ? shortcut->backlog_bytes.load(std::memory_order_relaxed)
                               : link.backlog_bytes();
  }
  [[nodiscard]] bool congested() const { return backlog_bytes() > kCongestedBytes && !lost; }

  void learn_name(std::string_view name) {
    if (!name.empty() && name != node_name) node_name = name.substr(0, limits::kNameBytes);
  }

  std::string address;
  std::string node_name;
  Link link;
  Shortcut* shortcut = nullptr;
  bool lost = false;

  bool awaits_flush = false;
  std::uint64_t flushed_in_round = 0;
  std::uint32_t silent_beats = 0;

  /// What this peer has made this thread hold, for the limits.
  std::size_t sessions = 0;
  std::size_t held_bytes = 0;
  std::size_t involvements = 0;
  /// Addresses that became peers on this one's word alone.
  std::vector<std::string> named;
};

/// A session's hold on a peer, or on none for its own thread. Holds are counted so that the loss of
/// a peer with no sessions costs no search.
class Involvement {
 public:
  Involvement(Peer* peer = nullptr) : peer_(peer) {
    if (peer_) ++peer_->involvements;
  }
  Involvement(const Involvement& other) : Involvement(other.get()) {}
  Involvement& operator=(Involvement other) noexcept {
    std::swap(peer_, other.peer_);
    return *this;
  }
  ~Involvement() {
    if (peer_) --peer_->involvements;
  }

  [[nodiscard]] Peer* get() const { return peer_.get(); }

 private:
  Ref<Peer> peer_;
};

}  // namespace troupe::detail
