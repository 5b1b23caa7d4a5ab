#include "role/reading.hpp"

#include "role/blame.hpp"
#include "role/delivery.hpp"

namespace troupe::detail {
namespace {

[[gnu::noinline]] void reject(RoleState& role, const Violation& violation) {
  role.context().announce(violation);
  role.actor().object().wrong_message(role.object(), violation);
}

[[gnu::noinline]] void reject_arrival(RoleState& role, RoleAddress from, const Parcel& parcel) {
  reject(role, blame_for_arrival(role, from, parcel));
}

ParcelPtr take(RoleState& role, Channel& channel) {
  ParcelPtr parcel = role.endpoint().take(channel);
  if (const std::uint32_t credit = channel.take_credit_due()) {
    dispatch(role.session(),
             CreditRecord{role.session().id(), role.address(), channel.peer(), credit});
  }
  return parcel;
}

void step_over(RoleState& role, RoleAddress from, const Incoming& incoming,
               const Payload& payload) {
  role.endpoint().begin_turn();
  role.step(*incoming.edge, payload, incoming.parcel.get(), from);
  if (incoming.edge->kind == ActionKind::accept) role.session().on_accept();
}

const Inbound* inbound_for(const RoleState& role, const Edge& edge) {
  if (const Inbound* const sole = role.bound().sole_inbound(edge.signature)) return sole;
  for (const Inbound& each : role.bound().inbound(edge.signature)) {
    if (each.type->ids.sender == role.session().instance().slots()[edge.peer].role) return &each;
  }
  return nullptr;
}

void open_return(RoleState& role, Incoming& incoming) {
  std::uint32_t call_site = 0;
  Returned returned{role.session().label_text(incoming.edge->label), {}};
  Report failure;
  Reader in(incoming.parcel->bytes());
  read_list(in, call_site, returned.session, failure);
  incoming.inbound = role.bound().inbound_return();
  incoming.parcel = Parcel::of_value(kMessageType<Returned>, &returned, Parcel::kOverhead);
  if (failure.value.kind() == Value::Kind::nil) return;
  role.actor().object().child_failed(role.object(), Failure::from_value(failure.value));
}

// Each `admit` returns whether the message is for the role's code.
[[gnu::noinline]] bool admit_notice(RoleState& role, RoleAddress from, Incoming& incoming) {
  const ActionKind kind = incoming.edge->kind;
  step_over(role, from, incoming, {});
  if (kind == ActionKind::call_return) open_return(role, incoming);
  if (kind == ActionKind::call && !role.is_direct()) role.check_nothing_owed();
  return kind == ActionKind::call_return;
}

[[gnu::noinline]] bool admit_after_checks(RoleState& role, RoleAddress from, Incoming& incoming) {
  const Edge& edge = *incoming.edge;
  const protocols::Monitor& monitor = role.monitor();
  const MessageType* const type = incoming.inbound != nullptr ? incoming.inbound->type : nullptr;
  const std::string_view bytes = incoming.parcel->payload().encoded(role.context().scratch());
  const MonitorMode mode = role.context().options().monitor;
  // A strict decoding proves the types, which leaves the monitor only the values to judge.
  std::optional<std::string> fault;
  if (mode != MonitorMode::off && (type == nullptr || edge.inspects_values)) {
    fault = monitor.payload_fault(edge, bytes);
  }
  ParcelPtr decoded;
  bool is_usable = true;
  try {
    if (type != nullptr && type != incoming.parcel->type()) decoded = Parcel::decoded(*type, bytes);
    if (type == nullptr && (fault || mode == MonitorMode::off)) decode<Value::List>(bytes);
  } catch (const DecodeError& error) {
    is_usable = false;
    if (!fault) fault = monitor.payload_fault(edge, bytes).value_or(error.what());
  }
  if (fault) [[unlikely]] {
    const Violation violation = blame_for_payload(role, from, edge, *fault);
    if (mode != MonitorMode::enforce) step_over(role, from, incoming, {nullptr, nullptr, bytes});
    if (mode == MonitorMode::enforce || !is_usable) {
      reject(role, violation);
      return false;
    }
    role.context().announce(violation);
  } else {
    step_over(role, from, incoming, {nullptr, nullptr, bytes});
  }
  if (decoded) incoming.parcel = std::move(decoded);
  return true;
}

bool admit(RoleState& role, RoleAddress from, Incoming& incoming) {
  Parcel& parcel = *incoming.parcel;
  if (parcel.kind() != RecordKind::message) return admit_notice(role, from, incoming);
  incoming.inbound = inbound_for(role, *incoming.edge);
  ++role.context().counters().messages_read;
  const bool is_proved = incoming.inbound != nullptr && incoming.inbound->type == parcel.type() &&
                         !incoming.edge->inspects_values;
  if (!is_proved) return admit_after_checks(role, from, incoming);
  step_over(role, from, incoming, {parcel.type(), parcel.value()});
  return true;
}

// Waiting for what cannot come next would hang the session, so that is an error in every mode.
[[gnu::noinline]] void check_can_come(const RoleState& role, const Wanted& wanted) {
  const Endpoint& endpoint = role.endpoint();
  if (role.is_driven() && !role.monitor().finished() && !endpoint.channels().has_candidates()) {
    return;
  }
  if (endpoint.can_come(wanted)) return;
  refuse(role, blame_for_receive(role, wanted, endpoint.readable_edge()));
}

[[gnu::noinline]] void hand_to_dynamic_actor(RoleState& role, Incoming& incoming) {
  static_cast<DynamicActor&>(role.actor().object()).on(role.object(), to_message(role, incoming));
}

}  // namespace

bool read_next(RoleState& role, const Wanted& wanted, Incoming& incoming) {
  role.raise_timeouts();
  do {
    const auto [channel, edge] = role.endpoint().next(wanted);
    if (channel == nullptr) return false;
    const RoleAddress from = channel->peer();
    incoming.edge = edge;
    incoming.parcel = take(role, *channel);
    if (edge == nullptr) [[unlikely]] {
      reject_arrival(role, from, *incoming.parcel);
    } else if (admit(role, from, incoming)) {
      return true;
    }
  } while (role.may_read());
  return false;
}

[[gnu::flatten]] Incoming receive(RoleState& role, const Wanted& wanted) {
  if (!role.is_direct()) {
    throw Error("receive() is for a role in direct style; this one has handlers");
  }
  Scheduler& scheduler = role.context().scheduler();
  if (role.turns().count_step(role.context().messages_per_task()) ||
      !scheduler.slice().has_time()) {
    role.turns().yield(scheduler);
  }
  const Agreement& agreement = role.session().agreement();
  Incoming incoming;
  while (true) {
    if (!role.is_running()) role.check_may_act();
    if (read_next(role, wanted, incoming)) return incoming;
    if (!role.may_read()) continue;
    if (agreement.phase() == SessionPhase::closing && agreement.is_drained()) throw SessionClosed();
    if (role.is_running()) check_can_come(role, wanted);
    role.become_idle();
    if (role.may_read()) role.turns().wait(scheduler);
  }
}

void hand_to_handler(RoleState& role, Incoming& incoming) {
  if (incoming.inbound == nullptr) return hand_to_dynamic_actor(role, incoming);
  incoming.inbound->handle(role.actor().object(), role.object(), incoming.parcel->value());
}

Message to_message(RoleState& role, Incoming& incoming) {
  const Edge& edge = *incoming.edge;
  const LocalSession& session = role.session();
  Message message{edge.kind, session.name_of(edge.peer), session.label_text(edge.label), {}};
  if (edge.kind != ActionKind::call_return) {
    message.payload =
        decode<Value::List>(incoming.parcel->payload().encoded(role.context().scratch()));
  }
  return message;
}

void read_left_overs(RoleState& role) {
  while (role.may_read()) {
    Channel* const channel = role.endpoint().next_left_over();
    if (channel == nullptr) return;
    const RoleAddress from = channel->peer();
    const ParcelPtr parcel = take(role, *channel);
    if (role.monitor().finished() ||
        is_foreign(role.session(), from.slot, role.address().slot, *parcel)) {
      reject_arrival(role, from, *parcel);
    } else {
      ++role.context().counters().dropped_at_close;
    }
  }
}

}  // namespace troupe::detail
