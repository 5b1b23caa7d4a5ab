#include <fmt/core.h>

#include <troupe/detail/peer_handle.hpp>
#include <troupe/role.hpp>

#include "role/acts.hpp"
#include "role/reading.hpp"
#include "role/sending.hpp"
#include "runtime/child_sessions.hpp"
#include "runtime/introductions.hpp"
#include "runtime/worker.hpp"

namespace troupe {
namespace {

using detail::caller;
using detail::role_behind;
using detail::RoleState;
using protocols::kNone;

std::int64_t index_of(const RoleState& role, protocols::Slot slot) {
  return slot != kNone ? role.session().instance().slots()[slot].index : 0;
}

}  // namespace

SessionId Role::session() const { return role_behind(troupe_state).session().id(); }

std::string Role::session_label() const {
  return std::string(role_behind(troupe_state).session().label());
}

const std::string& Role::role_name() const { return role_behind(troupe_state).name(); }

std::int64_t Role::index() const {
  const RoleState& role = role_behind(troupe_state);
  return index_of(role, role.address().slot);
}

std::int64_t Role::sender_index() const {
  const RoleState& role = role_behind(troupe_state);
  return index_of(role, role.endpoint().last_sender());
}

std::int64_t Role::parameter(const std::string& name) const {
  const detail::LocalSession& session = role_behind(troupe_state).session();
  const Parameters& parameters = session.instance().parameters();
  if (const auto found = parameters.find(name); found != parameters.end()) return found->second;
  throw Error(fmt::format("protocol {} has no parameter {}", session.protocol().name(), name));
}

Value::List Role::arguments() const {
  return decode<Value::List>(role_behind(troupe_state).arguments());
}

ActorRef Role::actor_of(std::string_view role) const {
  const RoleState& own = role_behind(troupe_state);
  const protocols::Slot slot = own.session().instance().find_slot(role);
  // Who plays a declared role never changes, so any thread may ask that.
  if (slot < own.session().roster().declared_slot_count()) return own.session().actor_at({slot, 0});
  return detail::actor_of(own, slot_named(caller(troupe_state), role));
}

bool Role::finished() const { return role_behind(troupe_state).monitor().finished(); }

std::vector<Move> Role::allowed() const {
  const RoleState& role = role_behind(troupe_state);
  std::vector<Move> moves;
  for (const protocols::Edge* edge : role.monitor().allowed()) {
    moves.push_back({edge->kind, role.session().name_of(edge->peer),
                     edge->label != kNone ? role.session().label_text(edge->label) : "",
                     role.monitor().machine().describe(*edge)});
  }
  return moves;
}

void Role::send(std::string_view peer, std::string_view label, const Value::List& payload) {
  RoleState& role = caller(troupe_state);
  const std::string bytes = encode(payload);
  detail::send(role, slot_named(role, peer),
               {role.session().instance().outline().find_label(label),
                label,
                {nullptr, nullptr, bytes},
                bytes.size()});
}

void Role::disconnect(std::string_view peer) {
  RoleState& role = caller(troupe_state);
  detail::disconnect(role, slot_named(role, peer));
}

ActorRef Role::introduce(const Player& player) {
  RoleState& role = caller(troupe_state);
  return detail::introduce(*detail::Worker::current(), role, player);
}

SessionId Role::call(std::string_view protocol, Cast cast) {
  RoleState& role = caller(troupe_state);
  return call_child(*detail::Worker::current(), role, protocol, std::move(cast));
}

Message Role::receive() {
  RoleState& role = caller(troupe_state);
  detail::Incoming incoming = detail::receive(role, {});
  return to_message(role, incoming);
}

void Role::receive_typed(std::span<const detail::MessageType* const> types,
                         std::optional<std::int64_t> member, const Store* stores, void* result) {
  const detail::Incoming incoming = detail::receive(caller(troupe_state), {types, member});
  if (incoming.inbound == nullptr) {
    throw Error("a role of the dynamic API cannot receive typed messages");
  }
  const detail::MessageType& came = *incoming.inbound->type;
  for (std::size_t place = 0; place < types.size(); ++place) {
    const detail::MessageType& wanted = *types[place];
    if (wanted.ids.signature != came.ids.signature || wanted.ids.sender != came.ids.sender)
      continue;
    if (&wanted != &came && *wanted.identity != *came.identity) break;
    return stores[place](result, incoming.parcel->value());
  }
  throw Error("receive() was given a message of another protocol");
}

bool Role::can_receive() { return caller(troupe_state).endpoint().has_readable(); }

void Role::sleep(Duration duration) { detail::sleep(caller(troupe_state), duration); }

void Role::defer() { caller(troupe_state).defer(false); }

void Role::defer_always() { caller(troupe_state).defer(true); }

void Role::close() { detail::close(caller(troupe_state)); }

void Role::cancel(std::string reason) { detail::cancel(caller(troupe_state), reason); }

namespace detail {

// `become` makes a passing object for a role that was hosted under another type.
RoleState* const& lasting_place_of(RoleState* const& member) {
  return member->has_object() ? member->object().troupe_state : member;
}

MemberRange members_of(RoleState* state, std::uint32_t role) {
  const protocols::Instance& instance = role_behind(state).session().instance();
  return {instance.slots()[instance.first_slot(role)].index, instance.member_count(role)};
}

void disconnect_from(RoleState* state, std::uint32_t role, std::int64_t member) {
  RoleState& own = caller(state);
  disconnect(own, slot_of_member(own, role, member));
}

bool is_role_of_type(const Role& role, const std::type_info& type) {
  return *role.troupe_state->bound().binding().object.identity == type;
}

void refuse_arguments(const Role& role, const DecodeError& cause) {
  throw Error(fmt::format(
      "the start arguments that the session's creator gave do not fit the start or play of {}: {}",
      role.troupe_state->actor().type_name(), cause.what()));
}

}  // namespace detail
}  // namespace troupe
