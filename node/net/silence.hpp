#pragma once

#include <cstdint>
#include <utility>

namespace troupe::detail {

/// What a node's heart has been told of one peer by that peer's heart.
struct Pulse {
  std::uint64_t beats = 0;
  /// How many links the peer has given up without the other end's knowing.
  std::uint64_t links_given_up = 0;
};

/// How long one peer has been silent, in beats of this thread's own clock.
class Silence {
 public:
  void hear() {
    beats_ = 0;
    expect_beats();
  }
  /// There is now a sign that the peer would be heard if it lived.
  void expect_beats() { expects_beats_ = true; }
  /// The time so far does not count, since the bus was away.
  void forgive() { beats_ = 0; }

  /// Counts one beat of the clock. Returns whether the peer has given a link up since the last,
  /// which may be the one to this thread.
  bool count(const Pulse& pulse) {
    const Pulse before = std::exchange(last_pulse_, pulse);
    if (pulse.beats != before.beats) hear();
    ++beats_;
    return pulse.links_given_up != before.links_given_up;
  }

  [[nodiscard]] std::uint64_t beats() const { return beats_; }
  /// False for a peer that may not know of this thread yet, because it has been busy all along.
  [[nodiscard]] bool expects_beats() const { return expects_beats_; }

 private:
  Pulse last_pulse_;
  std::uint64_t beats_ = 0;
  bool expects_beats_ = false;
};

}  // namespace troupe::detail
