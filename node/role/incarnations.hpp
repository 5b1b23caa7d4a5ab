#pragma once

#include "role/channels.hpp"
#include "session/roster.hpp"

namespace troupe::detail {

using protocols::Edge;

/// What an endpoint keeps only in a session with introduced roles. Its monitor decides which
/// incarnation a message is for; this tells it what the session knows, and notes what it decided.
class Incarnations {
 public:
  explicit Incarnations(const Roster& roster) : roster_(roster) {}

  /// What the monitor must know of the head of a channel.
  [[nodiscard]] protocols::Origin origin_of(const Channel& channel, const Channels& channels) const;
  /// Prepares the monitor's step. `other` has sent the message, or is being introduced.
  void meet(protocols::Monitor& monitor, const Edge& edge, const Parcel* message,
            RoleAddress other);
  /// Drops the channels of incarnations that the role is done with, once they have piled up.
  void tidy(const protocols::Monitor& monitor, Channels& channels);

  /// Both are those of the last step.
  [[nodiscard]] const KnownIncarnations& stamp() const { return stamp_; }
  [[nodiscard]] std::uint32_t peer() const { return peer_; }

 private:
  static constexpr std::size_t kSpareChannels = 4;

  const Roster& roster_;
  KnownIncarnations stamp_;
  std::uint32_t peer_ = 0;
  std::size_t tidy_at_ = kSpareChannels;
};

}  // namespace troupe::detail
