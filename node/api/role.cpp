#include <fmt/core.h>

#include <troupe/detail/peer_handle.hpp>
#include <troupe/role.hpp>

#include "session/role_state.hpp"

namespace troupe {

using protocols::kNone;

SessionId Role::session() const { return troupe_state->session->id; }

const std::string& Role::role_name() const { return troupe_state->name(); }

std::int64_t Role::index() const {
  return troupe_state->session->instance->slots()[troupe_state->address.slot].index;
}

std::int64_t Role::sender_index() const {
  const protocols::Slot sender = troupe_state->last_sender;
  return sender != kNone ? troupe_state->session->instance->slots()[sender].index : 0;
}

std::int64_t Role::parameter(const std::string& name) const {
  const Parameters& parameters = troupe_state->session->instance->parameters();
  if (const auto found = parameters.find(name); found != parameters.end()) return found->second;
  throw Error(
      fmt::format("protocol {} has no parameter {}", troupe_state->session->protocol.name(), name));
}

Value::List Role::arguments() const { return decode<Value::List>(troupe_state->arguments()); }

ActorRef Role::actor_of(std::string_view role) const {
  return troupe_state->actor_of(troupe_state->slot_named(role));
}

bool Role::finished() const { return troupe_state->monitor.finished(); }

std::vector<Move> Role::allowed() const {
  const detail::SessionState& session = *troupe_state->session;
  std::vector<Move> moves;
  for (const protocols::Edge* edge : troupe_state->monitor.allowed()) {
    moves.push_back({edge->kind, session.slot_name(edge->peer),
                     edge->label != kNone ? session.instance->outline().labels[edge->label] : "",
                     troupe_state->monitor.machine().describe(*edge)});
  }
  return moves;
}

void Role::send(std::string_view peer, std::string_view label, const Value::List& payload) {
  const protocols::LabelId id = troupe_state->session->instance->outline().find_label(label);
  troupe_state->send(troupe_state->slot_named(peer),
                     {id, label, nullptr, nullptr, 0, encode(payload)});
}

void Role::disconnect(std::string_view peer) {
  troupe_state->disconnect(troupe_state->slot_named(peer));
}

ActorRef Role::introduce(const Player& player) { return troupe_state->introduce(player); }

SessionId Role::call(std::string_view protocol, Cast cast) {
  return troupe_state->call(protocol, std::move(cast));
}

Message Role::receive() {
  detail::Incoming incoming = troupe_state->receive({});
  return troupe_state->to_message(incoming);
}

void Role::receive_typed(std::span<const detail::MessageType* const> types,
                         std::optional<std::int64_t> member, const Store* stores, void* result) {
  const detail::Incoming incoming = troupe_state->receive({types, member});
  if (incoming.inbound == nullptr)
    throw Error("a role of the dynamic API cannot receive typed messages");
  const detail::MessageIds& ids = incoming.inbound->type->ids;
  for (std::size_t place = 0; place < types.size(); ++place) {
    if (types[place]->ids.signature != ids.signature || types[place]->ids.sender != ids.sender)
      continue;
    if (types[place] != incoming.inbound->type &&
        *types[place]->identity != *incoming.inbound->type->identity)
      break;
    return stores[place](result, incoming.parcel->value());
  }
  throw Error("receive() was given a message of another protocol");
}

bool Role::can_receive() { return troupe_state->has_readable(); }

void Role::sleep(Duration duration) { troupe_state->sleep(duration); }

void Role::defer() { troupe_state->defer(false); }

void Role::defer_always() { troupe_state->defer(true); }

void Role::close() { troupe_state->close(); }

void Role::cancel(std::string reason) {
  troupe_state->session->fail(
      {Failure::Cause::cancelled, role_name(),
       fmt::format("{} cancelled the session: {:.2000}", role_name(), reason), std::nullopt});
}

namespace detail {
namespace {

[[gnu::noinline]] Slot slot_of_stranger(const RoleState& state, std::uint32_t role,
                                        std::int64_t member) {
  return state.slot_named(
      fmt::format("{}[{}]", state.session->instance->outline().roles[role].alias, member));
}

Slot slot_of_member(const RoleState& state, std::uint32_t role, std::int64_t member) {
  // Up to the first group, a role's number is its slot.
  const auto& slots = state.session->instance->slots();
  if (role < slots.size() && slots[role].role == role && slots[role].index == member) return role;
  const Slot slot = state.session->instance->slot_of(role, member);
  return slot != kNone ? slot : slot_of_stranger(state, role, member);
}

}  // namespace

MemberRange members_of(const RoleState& state, std::uint32_t role) {
  const protocols::Instance& instance = *state.session->instance;
  return {instance.slots()[instance.first_slot(role)].index, instance.member_count(role)};
}

[[gnu::flatten]] void send_typed(RoleState& state, std::uint32_t role, std::int64_t member,
                                 const MessageType& type, void* value, std::size_t weight) {
  state.send_value(slot_of_member(state, role, member), type, value, weight);
}

void disconnect_from(RoleState& state, std::uint32_t role, std::int64_t member) {
  state.disconnect(slot_of_member(state, role, member));
}

void refuse_arguments(const RoleState& state, const DecodeError& cause) {
  throw Error(fmt::format(
      "the start arguments that the session's creator gave do not fit the start or play of {}: {}",
      state.actor->type.name, cause.what()));
}

}  // namespace detail
}  // namespace troupe
