#include "role/endpoint.hpp"

#include <algorithm>
#include <troupe/limits.hpp>

namespace troupe::detail {
namespace {

using protocols::Verdict;

constexpr std::uint32_t kMostChannels = 1U << 20U;

// A notice's payload starts with its call site.
std::uint32_t call_site_of(const Parcel& notice) {
  try {
    Reader in(notice.bytes());
    in.list();
    return Codec<std::uint32_t>::read(in);
  } catch (const DecodeError&) {
    return kNone;
  }
}

protocols::Monitor newborn(const protocols::Machine& machine, const protocols::Origin& birth) {
  return protocols::Monitor(machine, &birth);
}

}  // namespace

Endpoint::Endpoint(const Roster& roster, RoleAddress address, const protocols::Machine& machine,
                   const KnownIncarnations* inherited)
    : instance_(roster.instance()),
      address_(address),
      monitor_(inherited == nullptr ? protocols::Monitor(machine)
                                    : newborn(machine, {address.incarnation, *inherited})),
      incarnations_(roster.lineage_count() > 0 ? std::make_unique<Incarnations>(roster) : nullptr) {
}

void Endpoint::add_credit(RoleAddress reader, std::uint32_t amount) {
  if (Channel* const channel = channels_.find(reader)) channel->add_credit(amount);
}

bool Endpoint::may_act() const {
  return std::ranges::any_of(monitor_.allowed(),
                             [&](const Edge* edge) { return !is_read(*edge, address_.slot); });
}

Endpoint::Arrival Endpoint::arrive(RoleAddress from, ParcelPtr parcel) {
  Channel& channel = channels_.with(from);
  const bool is_first = channel.head() == nullptr;
  if (is_first ? channels_.size() > kMostChannels
               : channel.queued_cost() > kCreditOverdraft + 2 * limits::kPayloadBytes)
      [[unlikely]] {
    return Arrival::flood;
  }
  channels_.push(channel, std::move(parcel));
  return is_first ? Arrival::first : Arrival::behind;
}

[[gnu::noinline]] const Edge* Endpoint::edge_for_notice(const Channel& channel) const {
  const std::uint32_t call_site = call_site_of(*channel.head());
  if (channel.head()->kind() == RecordKind::call_return) {
    const Edge* const edge = monitor_.find_return(call_site);
    return edge != nullptr && edge->peer == channel.peer().slot ? edge : nullptr;
  }
  const Edge* edge = nullptr;
  for (const Edge* each : monitor_.allowed()) {
    const bool is_call = each->kind == ActionKind::call && each->peer == channel.peer().slot;
    if (is_call && each->call_site == call_site) edge = each;
  }
  return edge;
}

[[gnu::noinline]] protocols::Match Endpoint::match_incarnations(const Channel& channel,
                                                                const Edge& edge) const {
  return monitor_.match(edge, incarnations_->origin_of(channel, channels_));
}

protocols::Match Endpoint::match(const Channel& channel) const {
  const Parcel& head = *channel.head();
  const Slot sender = channel.peer().slot;
  const Edge* edge = nullptr;
  if (head.kind() == RecordKind::message) [[likely]] {
    edge = monitor_.find(ActionKind::receive, sender, head.label());
    if (edge == nullptr) edge = monitor_.find(ActionKind::accept, sender, head.label());
  } else {
    edge = edge_for_notice(channel);
  }
  if (!incarnations_ || edge == nullptr) return {edge};
  return match_incarnations(channel, *edge);
}

[[gnu::noinline]] Verdict Endpoint::judge(const Channel& channel) const {
  const Parcel& head = *channel.head();
  const auto judge_as = [&](ActionKind kind) {
    if (!incarnations_) return monitor_.judge(kind, channel.peer().slot, head.label());
    return monitor_.judge(kind, channel.peer().slot, head.label(),
                          incarnations_->origin_of(channel, channels_));
  };
  if (head.kind() != RecordKind::message)
    return judge_as(head.kind() == RecordKind::call ? ActionKind::call : ActionKind::call_return);
  const Verdict verdict = judge_as(ActionKind::receive);
  return verdict == Verdict::never ? judge_as(ActionKind::accept) : verdict;
}

bool Endpoint::matches(const Wanted& wanted, const Edge& edge) const {
  if (wanted.types.empty() || edge.kind == ActionKind::call) return true;
  const protocols::SlotInfo& sender = instance_.slots()[edge.peer];
  if (wanted.member && sender.index != *wanted.member) return false;
  for (const MessageType* type : wanted.types) {
    const bool is_return = type->ids.signature == kNone;
    if (edge.kind == ActionKind::call_return
            ? is_return
            : type->ids.signature == edge.signature && type->ids.sender == sender.role) {
      return true;
    }
  }
  return false;
}

Endpoint::Head Endpoint::next(const Wanted& wanted) {
  if (wanted.member && !incarnations_ && wanted.types[0]->ids.sender != kNone) {
    // Gathering a large group in order would otherwise search the list once for each member.
    const Slot slot = instance_.slot_of(wanted.types[0]->ids.sender, *wanted.member);
    Channel* const channel = slot != kNone ? channels_.find({slot, 0}) : nullptr;
    if (channel != nullptr && channel->head() != nullptr && !channel->is_parked()) {
      const Edge* const edge = edge_for(*channel);
      if (edge != nullptr && matches(wanted, *edge)) return {channel, edge};
    }
  }
  for (auto place = channels_.first_candidate(); place != channels_.end_of_candidates();) {
    Channel& channel = *place++;
    if (const auto [edge, round] = match(channel); edge != nullptr) {
      if (!matches(wanted, *edge)) continue;
      turn_to(round);
      return {&channel, edge};
    }
    const Verdict verdict = judge(channel);
    if (verdict == Verdict::never) return {&channel, nullptr};
    verdict == Verdict::early ? channels_.mark_early(channel) : channels_.park(channel);
  }
  return {};
}

Channel* Endpoint::next_left_over() {
  channels_.wake_all();
  return channels_.has_candidates() ? &*channels_.first_candidate() : nullptr;
}

bool Endpoint::has_readable() const {
  return std::any_of(channels_.candidates().begin(), channels_.candidates().end(),
                     [&](const Channel& channel) {
                       const Edge* const edge = edge_for(channel);
                       return edge != nullptr && edge->kind != ActionKind::call;
                     });
}

const Edge* Endpoint::readable_edge() const {
  return channels_.has_candidates() ? edge_for(channels_.candidates().front()) : nullptr;
}

bool Endpoint::has_message_for(const Edge& edge) const {
  const Channel* const channel = channels_.find(address_of(edge.peer, &edge));
  return channel != nullptr && channel->head() != nullptr;
}

// Most waits are seen to be sound without listing the open edges.
bool Endpoint::plainly_awaits(const Wanted& wanted) const {
  if (wanted.types.empty()) return monitor_.awaits_any();
  return std::ranges::any_of(wanted.types, [&](const MessageType* type) {
    const protocols::RoleId sender = type->ids.sender;
    if (sender == kNone || (!wanted.member && instance_.member_count(sender) != 1)) {
      return monitor_.awaits_any();
    }
    const Slot slot =
        wanted.member ? instance_.slot_of(sender, *wanted.member) : instance_.first_slot(sender);
    return monitor_.find(ActionKind::receive, slot, type->ids.label) != nullptr;
  });
}

[[gnu::noinline]] bool Endpoint::can_come(const Wanted& wanted) const {
  if (!channels_.has_candidates() && plainly_awaits(wanted)) return true;
  return std::ranges::any_of(monitor_.allowed(), [&](const Edge* edge) {
    if (!is_read(*edge, address_.slot) || !matches(wanted, *edge)) return false;
    const RoleAddress sender = address_of(edge->peer, edge);
    if (sender.incarnation != 0 && monitor_.is_crowded(*edge)) return true;
    const Channel* const channel = channels_.find(sender);
    return channel == nullptr || channel->head() == nullptr || edge_for(*channel) == nullptr;
  });
}

bool Endpoint::reconsider(Slot slot) {
  if (!channels_.holds_any()) return false;
  channels_.wake(slot);
  channels_.wake_early();
  return channels_.has_candidates();
}

[[gnu::noinline]] bool Endpoint::wake_held() {
  for (const Slot sender : monitor_.turned_to()) channels_.wake(sender);
  channels_.wake_early();
  return channels_.has_candidates();
}

}  // namespace troupe::detail
