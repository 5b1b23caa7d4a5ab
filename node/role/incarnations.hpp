#pragma once

#include "role/channels.hpp"
#include "session/roster.hpp"

namespace troupe::detail {

using protocols::Edge;

/// Which incarnation of each introduced slot one role deals with.
class Incarnations {
 public:
  Incarnations(const Roster& roster, RoleAddress own)
      : roster_(roster), own_(own), known_(roster.lineage_count()) {}

  /// An introduced role begins by knowing what its introducer does.
  void inherit(const Incarnations& introducer) { known_ = introducer.known_; }
  [[nodiscard]] const KnownIncarnations& known() const { return known_; }

  /// The one that it deals with now, or will once it takes the edge.
  [[nodiscard]] std::uint32_t of(Slot slot, const Edge* edge) const;
  /// Whether the edge would read from just this channel's incarnation.
  [[nodiscard]] bool is_next(const Channel& channel, const Edge* edge,
                             const Channels& channels) const;
  /// Takes in an edge, and the message that it reads, if any. Returns the slots that have moved on.
  std::vector<Slot> learn(const Edge& edge, const Parcel* message, RoleAddress sender);

 private:
  const Roster& roster_;
  const RoleAddress own_;
  KnownIncarnations known_;
};

}  // namespace troupe::detail
