#include "role/sending.hpp"

#include <troupe/detail/peer_handle.hpp>
#include <troupe/limits.hpp>

#include "role/acts.hpp"
#include "role/blame.hpp"
#include "role/delivery.hpp"

namespace troupe::detail {
namespace {

// As many as a receiver on this thread reads in its turn, so they never leave the cache.
constexpr std::size_t kLongestBurst = 128;

std::string_view label_text_of(const LocalSession& session, protocols::LabelId label,
                               std::string_view unknown) {
  return label != kNone ? session.label_text(label) : unknown;
}

bool is_congested(const LocalSession& session, Slot to, std::size_t size) {
  return !session.roster().is_here(to) && session.is_congested(to, size);
}

// The wait comes before the step, so that this branch gets no reply while its handler is suspended.
[[gnu::noinline]] void wait_for_credit(RoleState& role, Slot to, protocols::LabelId label,
                                       std::size_t size) {
  LocalSession& session = role.session();
  Endpoint& endpoint = role.endpoint();
  bool has_waited = false;
  for (const auto round = endpoint.round();; role.check_may_act(), has_waited = true) {
    endpoint.turn_to(round);
    const Edge* const edge = endpoint.find_send(to, label);
    if (edge == nullptr && role.context().options().monitor == MonitorMode::enforce) break;
    const std::uint32_t outstanding = endpoint.channel_to(to, edge).outstanding();
    const bool has_credit =
        outstanding < kCreditWindow ||
        (role.is_direct() && outstanding < kCreditOverdraft && endpoint.has_readable());
    // Dropped sends earn no credit, so a role that only ever sends stops here.
    if (session.phase() == SessionPhase::closing && !has_credit) throw SessionClosed();
    if (session.agreement().is_gone(session.roster().party_of(to))) break;
    const bool lacks_room = is_congested(session, to, size);
    if (has_credit && !lacks_room) break;
    if (lacks_room) session.stir_on_room(role);
    if (!role.is_direct() && endpoint.channels().has_candidates() && !has_waited) role.schedule();
    role.turns().wait_for_credit(role.context().scheduler());
  }
  // Other handlers may have had turns meanwhile, and what they deferred is not this one's debt.
  if (has_waited) endpoint.begin_turn();
}

/// Whether the compiler has left the monitor nothing to check in the payload.
bool is_proved(const Edge* edge, const MessageType* type) {
  return edge != nullptr && type != nullptr && !edge->inspects_values && type->is_shallow &&
         edge->signature == type->ids.signature;
}

[[gnu::noinline]] std::string_view encode_for_now(RoleState& role, Payload payload) {
  return payload.encoded(role.context().scratch());
}

[[gnu::noinline]] void check_outgoing(const RoleState& role, Slot to, const Edge* edge,
                                      std::string_view label, std::string_view payload) {
  check_message(label, payload.size());
  if (role.context().options().monitor == MonitorMode::off) return;
  if (edge == nullptr) return object_to(role, blame_for_send(role, to, label));
  if (const auto fault = role.monitor().payload_fault(*edge, payload)) {
    object_to(role, blame_for_payload(role, role.address(), *edge, *fault));
  }
}

}  // namespace

void send(RoleState& role, Slot to, const Outgoing& message) {
  LocalSession& session = role.session();
  Endpoint& endpoint = role.endpoint();
  const bool is_here = session.roster().is_here(to);
  if (is_here && role.is_direct() && role.turns().count_step(kLongestBurst) &&
      role.turns().active() == 1) [[unlikely]] {
    role.turns().yield(role.context().scheduler());
  }
  if (!role.is_running()) role.check_may_act();

  const Edge* edge = endpoint.find_send(to, message.label);
  Channel* channel = &endpoint.channel_to(to, edge);
  if (channel->outstanding() >= kCreditWindow ||
      (!is_here && session.is_congested(to, message.size))) [[unlikely]] {
    wait_for_credit(role, to, message.label, message.size);
    edge = endpoint.find_send(to, message.label);
    channel = &endpoint.channel_to(to, edge);
  }

  Payload payload = message.payload;
  const bool needs_check = !is_proved(edge, payload.type) || message.size > limits::kPayloadBytes;
  if (needs_check || !is_here) payload.bytes = encode_for_now(role, payload);
  if (needs_check) {
    check_outgoing(role, to, edge, label_text_of(session, message.label, message.label_text),
                   payload.bytes);
  }

  const RoleAddress receiver = channel->peer();
  const std::uint32_t cost = Parcel::cost_of(message.size);
  channel->spend(cost);
  if (edge != nullptr) [[likely]] {
    if (edge->kind == ActionKind::connect) session.on_connect(to);
    role.step(*edge, payload);
  }
  NodeCounters& counters = role.context().counters();
  if (session.phase() == SessionPhase::closing) [[unlikely]] {
    ++counters.dropped_at_close;
    return;
  }
  ++counters.messages_sent;
  if (is_here && payload.type != nullptr) {
    return deliver(session, role.address(), receiver,
                   Parcel::of_value(*payload.type, payload.value, cost, endpoint.known()));
  }
  TROUPE_INVARIANT(payload.bytes.size() == message.size);
  dispatch(
      session,
      {RecordKind::message, session.id(), role.address(), receiver,
       label_text_of(session, message.label, message.label_text), payload.bytes, endpoint.known()},
      message.label);
}

[[gnu::flatten]] void send_typed(RoleState* state, std::uint32_t role, std::int64_t member,
                                 const MessageType& type, void* value, std::size_t size) {
  RoleState& sender = caller(state);
  send(sender, slot_of_member(sender, role, member), {type.ids.label, {}, {&type, value}, size});
}

}  // namespace troupe::detail
