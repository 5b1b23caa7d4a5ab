#pragma once

#include <troupe/role.hpp>

#include "role/channels.hpp"
#include "role/incarnations.hpp"

namespace troupe::detail {

/// Which messages a direct-style `receive` takes: with no types, any.
struct Wanted {
  std::span<const MessageType* const> types;
  std::optional<std::int64_t> member;
};

/// Whether the role in this slot waits for the edge, rather than taking it of its own accord.
inline bool is_read(const Edge& edge, Slot own) {
  return edge.kind == ActionKind::receive || edge.kind == ActionKind::accept ||
         edge.kind == ActionKind::call_return ||
         (edge.kind == ActionKind::call && edge.peer != own);
}

/// One role's place in its conversation: its monitor, its queues and its credit. It is plain data,
/// which runs no user's code, waits for nothing and tells nobody.
class Endpoint {
 public:
  enum class Arrival : std::uint8_t {
    first,  ///< It is the head of its queue, and so worth a look.
    behind,
    flood,  ///< It was dropped: its sender has ignored its credit.
  };
  /// The head of a queue, with the edge that reads it, or with none if it can never be read.
  struct Head {
    Channel* channel = nullptr;
    const Edge* edge = nullptr;
  };

  /// An introduced role begins by knowing what its introducer has just stamped.
  Endpoint(const Roster& roster, RoleAddress address, const protocols::Machine& machine,
           const KnownIncarnations* inherited = nullptr);

  [[nodiscard]] RoleAddress address() const { return address_; }
  [[nodiscard]] const protocols::Monitor& monitor() const { return monitor_; }
  [[nodiscard]] const Channels& channels() const { return channels_; }
  [[nodiscard]] const Edge* last_edge() const { return last_edge_; }
  /// kNone before the first message.
  [[nodiscard]] Slot last_sender() const { return last_sender_; }

  /// The incarnation of a slot that this role deals with now, or will once it takes the edge.
  [[nodiscard]] RoleAddress address_of(Slot slot, const Edge* edge = nullptr) const {
    return {slot, incarnations_ ? monitor_.incarnation(slot, edge) : 0};
  }
  /// Whom the last edge was about.
  [[nodiscard]] RoleAddress last_peer() const {
    return {last_edge_->peer, incarnations_ ? incarnations_->peer() : 0};
  }
  /// What the message of its last step carries. Null in a session with no introduced roles.
  [[nodiscard]] const KnownIncarnations* known() const {
    return incarnations_ ? &incarnations_->stamp() : nullptr;
  }
  /// See `Monitor::turn_to`.
  [[nodiscard]] protocols::RoundId round() const {
    return incarnations_ ? monitor_.round() : protocols::kSpine;
  }
  void turn_to(protocols::RoundId round) {
    if (incarnations_) monitor_.turn_to(round);
  }

  [[nodiscard]] const Edge* find_send(Slot to, protocols::LabelId label) const {
    const Edge* const edge = monitor_.find(ActionKind::send, to, label);
    return edge != nullptr ? edge : monitor_.find(ActionKind::connect, to, label);
  }
  Channel& channel_to(Slot to, const Edge* edge) { return channels_.with(address_of(to, edge)); }
  void add_credit(RoleAddress reader, std::uint32_t amount);
  void forgive_credit() { channels_.forgive_credit(); }
  /// Whether it can take some edge of its own accord.
  [[nodiscard]] bool may_act() const;

  Arrival arrive(RoleAddress from, ParcelPtr parcel);
  /// Judges the heads of the queues, and holds those back that are not due. It turns to the round
  /// that is to read the head that it returns.
  Head next(const Wanted& wanted);
  /// Any head, held or not, for a role that will read no more.
  Channel* next_left_over();
  ParcelPtr take(Channel& channel) { return channels_.pop(channel); }
  [[nodiscard]] bool has_readable() const;
  /// False if waiting for those messages would be in vain.
  [[nodiscard]] bool can_come(const Wanted& wanted) const;
  /// The edge of a message that could be read instead, or null.
  [[nodiscard]] const Edge* readable_edge() const;
  [[nodiscard]] bool has_message_for(const Edge& edge) const;

  /// Starts a handler's turn. See `Monitor::begin_turn`.
  void begin_turn() { monitor_.begin_turn(); }
  /// Takes an edge, with the message that it reads and its sender, or with the role that it
  /// introduces. The payload is needed only if the edge inspects values. Returns whether a message
  /// that was held is now worth another look.
  bool step(const Edge& edge, std::string_view payload, const Parcel* message, RoleAddress sender) {
    if (incarnations_) incarnations_->meet(monitor_, edge, message, sender);
    monitor_.advance(edge, payload);
    if (incarnations_) incarnations_->tidy(monitor_, channels_);
    last_edge_ = &edge;
    if (message != nullptr) last_sender_ = sender.slot;
    return channels_.holds_any() && wake_held();
  }
  /// Some incarnations of the slot have ended. Returns the same as `step`.
  bool reconsider(Slot slot);
  void move_last_candidate(std::size_t place) { channels_.move_last_candidate(place); }
  /// Returns how many messages were left.
  std::size_t clear() { return channels_.clear(); }

 private:
  [[nodiscard]] protocols::Match match(const Channel& channel) const;
  [[nodiscard]] protocols::Match match_incarnations(const Channel& channel, const Edge& edge) const;
  [[nodiscard]] const Edge* edge_for(const Channel& channel) const { return match(channel).edge; }
  [[nodiscard]] const Edge* edge_for_notice(const Channel& channel) const;
  [[nodiscard]] protocols::Verdict judge(const Channel& channel) const;
  [[nodiscard]] bool matches(const Wanted& wanted, const Edge& edge) const;
  [[nodiscard]] bool plainly_awaits(const Wanted& wanted) const;
  bool wake_held();

  const protocols::Instance& instance_;
  const RoleAddress address_;
  protocols::Monitor monitor_;
  [[no_unique_address]] Channels channels_;
  Slot last_sender_ = kNone;
  std::unique_ptr<Incarnations> incarnations_;
  const Edge* last_edge_ = nullptr;
};

}  // namespace troupe::detail
