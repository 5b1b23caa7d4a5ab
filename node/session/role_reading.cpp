// The part of RoleState that judges the heads of its queues and hands over those that may be read.

#include <fmt/core.h>

#include <algorithm>

#include "session/blame.hpp"
#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

using protocols::Verdict;

constexpr std::uint32_t kMostChannels = 1U << 20U;

// A notice's payload starts with its call site.
std::uint32_t call_site_of(const Parcel& notice) {
  try {
    Reader in(notice.payload());
    in.list();
    return Codec<std::uint32_t>::read(in);
  } catch (const DecodeError&) {
    return kNone;
  }
}

}  // namespace

[[gnu::noinline]] void RoleState::fail_for_flood(Slot sender) {
  session->fail({Failure::Cause::limit, session->slot_name(sender),
                 fmt::format("{} has sent {} far more than its credit allows",
                             session->slot_name(sender), name()),
                 std::nullopt});
}

void RoleState::arrive(RoleAddress from, Peer* source, ParcelPtr parcel) {
  Channel& channel = channels.with(from);
  if (channel.queued > kCreditOverdraft + 2 * limits::kPayloadBytes ||
      channels.size() > kMostChannels) [[unlikely]] {
    return fail_for_flood(from.slot);
  }
  const bool was_empty = channel.head == nullptr;
  channel.source = source;
  channels.push(channel, std::move(parcel));
  if (!was_empty) return;
  is_direct_ ? worker.scheduler.wake(signal_) : schedule();
}

void RoleState::reconsider(Slot slot) {
  if (!channels.holds_any()) return;
  channels.wake(slot);
  if (!channels.candidates.empty()) stir();
}

[[gnu::noinline]] const Edge* RoleState::edge_for_notice(const Channel& channel) const {
  const std::uint32_t call_site = call_site_of(*channel.head);
  if (channel.head->kind == RecordKind::call_return) {
    const Edge* const edge = monitor.find_return(call_site);
    return edge != nullptr && edge->peer == channel.peer.slot ? edge : nullptr;
  }
  const Edge* edge = nullptr;
  for (const Edge* each : monitor.allowed()) {
    const bool is_call = each->kind == ActionKind::call && each->peer == channel.peer.slot;
    if (is_call && each->call_site == call_site) edge = each;
  }
  return edge;
}

const Edge* RoleState::edge_for(const Channel& channel) const {
  const Parcel& head = *channel.head;
  const Edge* edge = nullptr;
  if (head.kind == RecordKind::message) [[likely]] {
    edge = monitor.find(ActionKind::receive, channel.peer.slot, head.label);
    if (edge == nullptr) edge = monitor.find(ActionKind::accept, channel.peer.slot, head.label);
  } else {
    edge = edge_for_notice(channel);
  }
  return !has_lineages_ || edge == nullptr || is_next_incarnation(channel, edge) ? edge : nullptr;
}

// Incarnations are read in order. One is passed over only when it has ended with nothing to say.
[[gnu::noinline]] bool RoleState::is_next_incarnation(const Channel& channel,
                                                      const Edge* edge) const {
  const auto [slot, incarnation] = channel.peer;
  const std::uint32_t expected = incarnation_of(slot, edge);
  if (incarnation == expected) return true;
  if (incarnation < expected || expected == incarnation_of(slot, nullptr)) return false;
  if (incarnation > session->lineages[session->lineage_of(slot)].retired_below) return false;
  for (Channel* other = channels.first_like(slot); other != nullptr;
       other = other->next_in_bucket) {
    const bool is_between =
        other->peer.incarnation >= expected && other->peer.incarnation < incarnation;
    if (other->peer.slot == slot && is_between && other->head != nullptr) return false;
  }
  return true;
}

[[gnu::noinline]] Verdict RoleState::judge(const Channel& channel) const {
  if (monitor.finished()) return Verdict::never;
  const Slot sender = channel.peer.slot;
  if (channel.peer.incarnation != 0 && sender != address.slot) {
    if (channel.peer.incarnation < incarnation_of(sender, nullptr)) return Verdict::never;
    const std::vector<const Edge*> allowed = monitor.allowed();
    const auto turns_to_it = [&](const Edge* edge) {
      return edge->peer == sender && is_next_incarnation(channel, edge);
    };
    if (std::none_of(allowed.begin(), allowed.end(), turns_to_it)) return Verdict::not_awaited;
  }
  const protocols::LabelId label = channel.head->label;
  if (channel.head->kind == RecordKind::call) return monitor.judge(ActionKind::call, sender, label);
  if (channel.head->kind == RecordKind::call_return) {
    return monitor.judge(ActionKind::call_return, sender, label);
  }
  const Verdict verdict = monitor.judge(ActionKind::receive, sender, label);
  return verdict == Verdict::never ? monitor.judge(ActionKind::accept, sender, label) : verdict;
}

bool RoleState::matches(const Wanted& wanted, const Edge& edge) const {
  if (edge.kind == ActionKind::call || wanted.types.empty()) return true;
  const protocols::SlotInfo& sender = session->instance->slots()[edge.peer];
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

ParcelPtr RoleState::take(Channel& channel) {
  ParcelPtr parcel = channels.pop(channel);
  if (channel.unreturned >= kCreditWindow / 4) {
    session->return_credit(address, channel.peer, std::exchange(channel.unreturned, 0));
  }
  return parcel;
}

[[gnu::noinline]] void RoleState::reject_head(Channel& channel) {
  const RoleAddress from = channel.peer;
  reject(blame_for_arrival(*this, from, *take(channel)));
}

// Hooks may change the list, so the search starts again after each rejection.
Channel* RoleState::next_readable(const Wanted& wanted, const Edge*& edge) {
  if (wanted.member && !has_lineages_ && wanted.types[0]->ids.sender != kNone) {
    // Gathering a large group in order would otherwise search the list once for each member.
    const Slot slot = session->instance->slot_of(wanted.types[0]->ids.sender, *wanted.member);
    Channel* const channel = slot != kNone ? channels.find({slot, 0}) : nullptr;
    if (channel != nullptr && channel->head != nullptr && !channel->parked) {
      edge = edge_for(*channel);
      if (edge != nullptr && matches(wanted, *edge)) return channel;
    }
  }
  for (auto place = channels.candidates.begin(); place != channels.candidates.end();) {
    Channel& channel = *place++;
    edge = edge_for(channel);
    if (edge != nullptr) {
      if (matches(wanted, *edge)) return &channel;
      continue;
    }
    const Verdict verdict = judge(channel);
    if (verdict == Verdict::not_awaited) channels.park(channel);
    if (verdict == Verdict::early) channels.mark_early(channel);
    if (verdict != Verdict::never) continue;
    reject_head(channel);
    if (!may_read()) break;
    place = channels.candidates.begin();
  }
  return nullptr;
}

bool RoleState::next(const Wanted& wanted, Incoming& incoming) {
  if (has_timeouts_) raise_timeouts();
  while (Channel* const channel = next_readable(wanted, incoming.edge)) {
    const RoleAddress from = channel->peer;
    incoming.parcel = take(*channel);
    if (admit(from, incoming)) return true;
    if (!may_read()) break;
  }
  return false;
}

void RoleState::reject(const Violation& violation) {
  announce(worker, violation);
  Role role(*this);
  actor->object->wrong_message(role, violation);
}

// What a close leaves unread is dropped here, once it has been looked over.
void RoleState::reject_foreign_messages() {
  channels.wake_all();
  while (!channels.candidates.empty() && may_read()) {
    const RoleAddress from = channels.candidates.front().peer;
    const ParcelPtr parcel = channels.pop(channels.candidates.front());
    if (session->is_foreign(from.slot, address.slot, *parcel)) {
      reject(blame_for_arrival(*this, from, *parcel));
    } else {
      ++worker.counters.dropped_at_close;
    }
  }
}

void RoleState::step_over(RoleAddress from, const Incoming& incoming, std::string_view payload) {
  const Edge& edge = *incoming.edge;
  if (has_lineages_) learn_incarnations(edge, incoming.parcel.get(), from);
  monitor.begin_turn();
  step(edge, payload);
  if (edge.kind == ActionKind::accept) session->count_accept();
  last_sender = from.slot;
}

// Each of the three returns whether the message is for the role's code.
bool RoleState::admit(RoleAddress from, Incoming& incoming) {
  if (incoming.parcel->kind != RecordKind::message) return admit_notice(from, incoming);
  incoming.inbound = inbound_for(*incoming.edge);
  ++worker.counters.messages_read;
  const bool is_proven = incoming.inbound != nullptr &&
                         incoming.inbound->type == incoming.parcel->type &&
                         !incoming.edge->inspects_values;
  if (!is_proven || session->is_traced) return admit_by_payload(from, incoming);
  step_over(from, incoming);
  return true;
}

[[gnu::noinline]] bool RoleState::admit_notice(RoleAddress from, Incoming& incoming) {
  const ActionKind kind = incoming.edge->kind;
  step_over(from, incoming);
  if (kind == ActionKind::call_return) admit_return(incoming);
  if (kind == ActionKind::call && !is_direct_) check_nothing_owed();
  return kind == ActionKind::call_return;
}

[[gnu::noinline]] bool RoleState::admit_by_payload(RoleAddress from, Incoming& incoming) {
  const Edge& edge = *incoming.edge;
  Parcel& parcel = *incoming.parcel;
  const MessageType* const type = incoming.inbound != nullptr ? incoming.inbound->type : nullptr;
  // A strict decoding proves the types, which leaves the monitor only the values to judge.
  const std::string_view payload = parcel.encoded(worker.scratch);
  const MonitorMode mode = worker.options.monitor;
  std::optional<std::string> fault;
  if (mode != MonitorMode::off && (type == nullptr || edge.inspects_values)) {
    fault = monitor.payload_fault(edge, payload);
  }
  ParcelPtr decoded;
  bool is_usable = true;
  try {
    if (type != nullptr && type != parcel.type) decoded = Parcel::decoded(*type, payload);
    if (type == nullptr && (fault || mode == MonitorMode::off)) decode<Value::List>(payload);
  } catch (const DecodeError& error) {
    is_usable = false;
    if (!fault) fault = monitor.payload_fault(edge, payload).value_or(error.what());
  }
  if (fault) [[unlikely]] {
    const Violation violation = blame_for_payload(*this, from, edge, *fault);
    if (mode != MonitorMode::enforce) step_over(from, incoming, payload);
    if (mode == MonitorMode::enforce || !is_usable) {
      reject(violation);
      return false;
    }
    announce(worker, violation);
  } else {
    step_over(from, incoming, payload);
  }
  if (decoded) incoming.parcel = std::move(decoded);
  return true;
}

const Inbound* RoleState::inbound_for(const Edge& edge) const {
  const std::vector<Inbound>& alike = inbound_[edge.signature];
  if (alike.size() == 1) return alike.data();
  for (const Inbound& each : alike) {
    if (each.type->ids.sender == session->instance->slots()[edge.peer].role) return &each;
  }
  return nullptr;
}

void RoleState::admit_return(Incoming& incoming) {
  std::uint32_t call_site = 0;
  Returned returned{session->instance->outline().labels[incoming.edge->label], {}};
  Report failure;
  Reader in(incoming.parcel->payload());
  read_list(in, call_site, returned.session, failure);
  incoming.inbound = binding.inbound.empty() ? nullptr : binding.inbound.data();
  incoming.parcel = Parcel::of_value(kMessageType<Returned>, &returned, Parcel::kOverhead);
  if (failure.value.kind() == Value::Kind::nil) return;
  Role role(*this);
  actor->object->child_failed(role, Failure::from_value(failure.value));
}

Message RoleState::to_message(Incoming& incoming) {
  const Edge& edge = *incoming.edge;
  Message message{edge.kind,
                  session->slot_name(edge.peer),
                  session->instance->outline().labels[edge.label],
                  {}};
  if (edge.kind != ActionKind::call_return) {
    message.payload = decode<Value::List>(incoming.parcel->encoded(worker.scratch));
  }
  return message;
}

bool RoleState::has_readable() {
  return std::any_of(channels.candidates.begin(), channels.candidates.end(),
                     [&](const Channel& channel) {
                       const Edge* const edge = edge_for(channel);
                       return edge != nullptr && edge->kind != ActionKind::call;
                     });
}

// Waiting for what cannot come next would hang the session, so that is an error in every mode.
[[gnu::noinline]] void RoleState::check_can_come(const Wanted& wanted) const {
  const bool is_driven =
      defers_always_ || active_turns_ > 1 || (extras_ && !extras_->actions.empty());
  if (is_driven && !monitor.finished() && channels.candidates.empty()) return;
  if (channels.candidates.empty()) {
    if (wanted.types.empty() && monitor.awaits_any()) return;
    for (const MessageType* type : wanted.types) {
      const bool is_one_sender =
          type->ids.sender != kNone &&
          (wanted.member || session->instance->member_count(type->ids.sender) == 1);
      if (!is_one_sender && monitor.awaits_any()) return;
      if (!is_one_sender) continue;
      const Slot slot = wanted.member ? session->instance->slot_of(type->ids.sender, *wanted.member)
                                      : session->instance->first_slot(type->ids.sender);
      if (monitor.find(ActionKind::receive, slot, type->ids.label) != nullptr) return;
    }
  }
  const std::vector<const Edge*> allowed = monitor.allowed();
  const auto can_come = [&](const Edge* edge) {
    if (!is_read(*edge, address.slot) || !matches(wanted, *edge)) return false;
    const Channel* const channel = channels.find(address_of(edge->peer, edge));
    return channel == nullptr || channel->head == nullptr || edge_for(*channel) == nullptr;
  };
  if (std::any_of(allowed.begin(), allowed.end(), can_come)) return;
  const Channel* const blocking =
      channels.candidates.empty() ? nullptr : &channels.candidates.front();
  const Violation violation =
      blame_for_receive(*this, wanted, blocking != nullptr ? edge_for(*blocking) : nullptr);
  announce(worker, violation);
  throw ViolationError(violation);
}

[[gnu::flatten]] Incoming RoleState::receive(const Wanted& wanted) {
  if (!is_direct_) throw Error("receive() is for a role in direct style; this one has handlers");
  Incoming incoming;
  share_thread(worker.messages_per_task);
  while (true) {
    if (!is_running()) check_may_act();
    if (next(wanted, incoming)) return incoming;
    if (!may_read()) continue;
    if (session->phase == SessionPhase::closing && session->is_drained()) throw SessionClosed();
    if (is_running()) check_can_come(wanted);
    if (monitor.at_rest() != resting_) update_rest();
    if (session->has_lost_party) session->fail_if_stranded(*this);
    if (!may_read()) continue;
    wait();
  }
}

}  // namespace troupe::detail
