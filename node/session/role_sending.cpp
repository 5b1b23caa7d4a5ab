// The part of RoleState that checks and carries out what the role does of its own accord.

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "session/blame.hpp"
#include "session/role_state.hpp"
#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

// After this many sends, receivers on this thread read them while they are still in the cache.
constexpr std::size_t kLongestBurst = 1024;

bool is_proved_by(const Edge* edge, const MessageType* type) {
  return edge != nullptr && type != nullptr && !edge->inspects_values &&
         edge->signature == type->ids.signature;
}

}  // namespace

void RoleState::object_to(const Violation& violation) const {
  announce(worker, violation);
  if (worker.options.monitor == MonitorMode::enforce) throw ViolationError(violation);
}

Slot RoleState::slot_named(std::string_view role) const {
  const Slot slot = session->instance->find_slot(role);
  if (slot != kNone) return slot;
  const Violation violation =
      blame_self(*this, Violation::Kind::wrong_peer,
                 fmt::format("named {:.100}, which is no role of the session", role));
  announce(worker, violation);
  throw ViolationError(violation);
}

const Edge* RoleState::find_send(Slot to, protocols::LabelId label) const {
  const Edge* const edge = monitor.find(ActionKind::send, to, label);
  return edge != nullptr ? edge : monitor.find(ActionKind::connect, to, label);
}

// The usual case: the receiver is here, the types are proved, and there is nothing to wait for.
void RoleState::send_value(Slot to, const MessageType& type, void* value, std::size_t weight) {
  RoleState* const receiver = session->places[to].role.get();
  if (receiver != nullptr && !has_lineages_ && is_running() && !session->is_traced &&
      steps_since_wait_ < kLongestBurst && weight <= limits::kPayloadBytes) {
    const Edge* const edge = monitor.find(ActionKind::send, to, type.ids.label);
    Channel* const channel = channels.find({to, 0});
    if (is_proved_by(edge, &type) && channel != nullptr && channel->outstanding < kCreditWindow) {
      const auto cost = static_cast<std::uint32_t>(Parcel::kOverhead + weight);
      channel->outstanding += cost;
      steps_since_wait_ += is_direct_ ? 1 : 0;
      step(*edge);
      ++worker.counters.messages_sent;
      return receiver->arrive(address, nullptr, Parcel::of_value(type, value, cost));
    }
  }
  send(to, {type.ids.label, {}, &type, value, weight, {}});
}

[[gnu::noinline, gnu::flatten]] void RoleState::send(Slot to, const Outgoing& message) {
  if (is_direct_ && active_turns_ == 1 && session->places[to].peer == nullptr) {
    share_thread(kLongestBurst);
  }
  if (!is_running()) [[unlikely]] {
    check_may_act();
  }
  const Edge* edge = find_send(to, message.label);
  Channel* channel = &channels.with(address_of(to, edge));
  const Peer* const peer = session->places[to].peer;
  if (channel->outstanding >= kCreditWindow || (peer != nullptr && peer->congested()))
      [[unlikely]] {
    wait_for_credit(to, message.label);
    edge = find_send(to, message.label);
    channel = &channels.with(address_of(to, edge));
  }

  std::string_view payload = message.payload;
  const bool is_proven = is_proved_by(edge, message.type);
  if (message.type != nullptr && (peer != nullptr || !is_proven || session->is_traced)) {
    worker.scratch.clear();
    Writer out(worker.scratch);
    message.type->encode(message.value, out);
    payload = worker.scratch;
  }
  const bool moves_value = peer == nullptr && message.type != nullptr;
  const std::size_t size = moves_value ? message.weight : payload.size();
  if (!is_proven || size > limits::kPayloadBytes) check_send(to, edge, message, payload, size);

  const RoleAddress receiver = channel->peer;
  const auto cost = static_cast<std::uint32_t>(Parcel::kOverhead + size);
  channel->outstanding += cost;
  if (edge != nullptr) {
    if (has_lineages_) learn_incarnations(*edge, nullptr, {});
    if (edge->kind == ActionKind::connect) session->count_connect(to);
    step(*edge, payload);
  }
  if (session->phase == SessionPhase::closing) [[unlikely]] {
    ++worker.counters.dropped_at_close;
    return;
  }
  ++worker.counters.messages_sent;
  const KnownIncarnations* const known = has_lineages_ ? &extras_->known : nullptr;
  if (moves_value) {
    ParcelPtr parcel = Parcel::of_value(*message.type, message.value, cost);
    if (known != nullptr) parcel->known = std::make_unique<KnownIncarnations>(*known);
    return session->deliver(address, receiver, std::move(parcel));
  }
  session->send(
      {RecordKind::message, session->id, address, receiver, label_of(message), payload, known},
      message.label);
}

std::string_view RoleState::label_of(const Outgoing& message) const {
  return message.label != kNone ? session->instance->outline().labels[message.label]
                                : message.label_text;
}

[[gnu::noinline]] void RoleState::check_send(Slot to, const Edge* edge, const Outgoing& message,
                                             std::string_view payload, std::size_t size) const {
  check_message_size(label_of(message), size);
  if (worker.options.monitor == MonitorMode::off) return;
  if (edge == nullptr) return object_to(blame_for_send(*this, to, label_of(message)));
  if (const auto fault = monitor.payload_fault(*edge, payload)) {
    object_to(blame_for_payload(*this, address, *edge, *fault));
  }
}

// The wait comes before the step, so that this branch gets no reply while its handler is suspended.
[[gnu::noinline]] void RoleState::wait_for_credit(Slot to, protocols::LabelId label) {
  bool has_waited = false;
  for (;; check_may_act(), has_waited = true) {
    const Edge* const edge = find_send(to, label);
    if (edge == nullptr && worker.options.monitor == MonitorMode::enforce) break;
    const Channel& channel = channels.with(address_of(to, edge));
    const Peer* const peer = session->places[to].peer;
    const bool is_congested = peer != nullptr && peer->congested();
    const bool has_credit =
        channel.outstanding < kCreditWindow ||
        (is_direct_ && channel.outstanding < kCreditOverdraft && has_readable());
    // Dropped sends earn no credit, so a role that only ever sends stops here.
    if (session->phase == SessionPhase::closing && !has_credit) throw SessionClosed();
    if ((has_credit && !is_congested) || (peer != nullptr && peer->lost)) break;
    if (is_congested) worker.wake_on_room(*this);
    if (!is_direct_ && !channels.candidates.empty() && !has_waited) schedule();
    ++turns_awaiting_credit_;
    try {
      wait();
    } catch (...) {
      --turns_awaiting_credit_;
      throw;
    }
    --turns_awaiting_credit_;
  }
  // Other handlers may have had turns meanwhile, and what they deferred is not this one's debt.
  if (has_waited) monitor.begin_turn();
}

void RoleState::add_credit(RoleAddress reader, std::uint32_t amount) {
  Channel* const channel = channels.find(reader);
  if (channel == nullptr || session->phase != SessionPhase::running) return;
  channel->outstanding -= std::min(amount, channel->outstanding);
  if (turns_awaiting_credit_ > 0) worker.scheduler.wake(signal_);
}

[[gnu::noinline]] std::uint32_t RoleState::incarnation_of(Slot slot, const Edge* edge) const {
  const std::uint32_t bit = session->lineage_of(slot);
  if (bit == kNone) return 0;
  if (slot == address.slot) return address.incarnation;
  return extras_->known[bit] + (edge != nullptr ? edge->opens >> bit & 1U : 0);
}

// A role skips the rounds that it has no part in, so it learns the count from those who had.
[[gnu::noinline]] void RoleState::learn_incarnations(const Edge& edge, const Parcel* parcel,
                                                     RoleAddress sender) {
  KnownIncarnations& known = extras_->known;
  const auto& slots = session->instance->slots();
  for (auto slot = static_cast<Slot>(slots.size() - known.size()); slot < slots.size(); ++slot) {
    if (slot == address.slot) continue;
    const std::uint32_t bit = session->lineage_of(slot);
    std::uint32_t newest = incarnation_of(slot, &edge);
    if (parcel != nullptr && parcel->known && bit < parcel->known->size()) {
      newest = std::max(newest, (*parcel->known)[bit]);
    }
    if (parcel != nullptr && sender.slot == slot) newest = sender.incarnation;
    if (std::exchange(known[bit], newest) != newest) {
      channels.forget_before({slot, newest});
      reconsider(slot);
    }
  }
}

// Unlike a message, these acts have no meaning outside the machine, so no mode lets a wrong one
// pass.
const Edge& RoleState::edge_for_act(ActionKind kind, Slot peer, std::string_view label) {
  if (!is_running()) check_may_act();
  const protocols::LabelId id =
      kind == ActionKind::call ? session->instance->outline().find_label(label) : kNone;
  if (const Edge* const edge = monitor.find(kind, peer, id)) return *edge;
  const std::string what = kind == ActionKind::call ? fmt::format("called {:.100}", label)
                           : kind == ActionKind::introduce
                               ? "introduced " + session->slot_name(peer)
                               : "disconnected from " + session->slot_name(peer);
  const Violation violation =
      blame_self(*this, Violation::Kind::wrong_order, what + " out of turn");
  announce(worker, violation);
  throw ViolationError(violation);
}

void RoleState::disconnect(Slot from) {
  const Edge& edge = edge_for_act(ActionKind::disconnect, from, {});
  if (has_lineages_) learn_incarnations(edge, nullptr, {});
  step(edge);
}

ActorRef RoleState::introduce(const Player& player) {
  const Slot slot = slot_named(player.role);
  const Edge& edge = edge_for_act(ActionKind::introduce, slot, {});
  const protocols::RoleId role = session->instance->slots()[slot].role;
  Ref<ActorCell> newcomer;
  if (!player.actors.empty()) {
    const bool is_here = player.actors[0].address == worker.transport.address();
    newcomer = is_here ? worker.hosting.find_actor(player.actors[0].id) : nullptr;
    if (!newcomer) throw Error("an actor that is introduced must live on its introducer's thread");
  } else if (!player.type.empty()) {
    newcomer = worker.hosting.actor_of(worker.hosting.type_named(player.type));
  } else if (const HostedType* type = worker.hosting.sole_player(session->protocol, role)) {
    newcomer = worker.hosting.actor_of(*type);
  } else {
    throw Error(fmt::format("name the type that is to play {}: this node hosts none or several",
                            player.role));
  }
  const std::uint32_t place = newcomer->type.find_role(session->protocol, role);
  if (place == kNone) {
    throw Error(fmt::format("{} does not play {} in this version of {}", newcomer->type.name,
                            player.role, session->protocol.name()));
  }
  learn_incarnations(edge, nullptr, {});
  step(edge);
  if (session->phase == SessionPhase::closing) return {};
  const Ref<RoleState> introduced =
      new RoleState(*session, address_of(slot), *newcomer, place,
                    player.arguments.empty() ? kNoArguments : player.arguments);
  introduced->extras_->known = extras_->known;
  session->introduce(slot, *introduced);
  return newcomer->ref();
}

SessionId RoleState::call(std::string_view protocol, Cast cast) {
  const Edge& edge = edge_for_act(ActionKind::call, address.slot, protocol);
  const protocols::CallSite& site = session->instance->calls()[edge.call_site];
  const Protocol callee = binding.protocol.callee(site.call);
  const protocols::Outline& outline = callee.outline();
  for (protocols::RoleId role = 0; role < site.players.size(); ++role) {
    auto player = std::find_if(cast.players.begin(), cast.players.end(), [&](const Player& each) {
      return outline.find_role(each.role) == role;
    });
    if (player == cast.players.end())
      player = cast.players.emplace(player, outline.roles[role].name);
    if (const Slot slot = site.players[role]; slot != kNone) {
      player->actors = {actor_of(slot, &edge)};
    } else if (player->type.empty() && player->actors.empty() &&
               actor->type.find_role(callee, role) != kNone &&
               actor->type.instances == Instances::on_demand) {
      player->type = actor->type.name;
      player->is_here = true;
    }
  }
  for (const std::string& parameter : outline.parameters) {
    const auto inherited = session->instance->parameters().find(parameter);
    if (inherited != session->instance->parameters().end()) cast.parameters.insert(*inherited);
  }
  Plan plan(callee, std::move(cast));
  if (has_lineages_) learn_incarnations(edge, nullptr, {});
  step(edge);
  const SessionId id{worker.options.random->next(), worker.options.random->next()};
  if (session->phase == SessionPhase::closing) return id;
  notify_players(RecordKind::call, edge.call_site, nullptr);
  const Ref<SessionState> child = Setup::prepare(worker, id, std::move(plan));
  child->caller = this;
  child->call_site = edge.call_site;
  extras().children.push_back(id);
  child->setup->begin();
  return id;
}

ActorRef RoleState::actor_of(Slot slot, const Edge* edge) const {
  const RoleAddress found = address_of(slot, edge);
  if (session->lineage_of(slot) == kNone) return session->actor_at(slot);
  if (const RoleState* const role = session->role_at(found)) return role->actor->ref();
  throw Error(fmt::format("the actor that plays {} is known only on its introducer's thread",
                          session->slot_name(slot)));
}

void RoleState::child_ended(const SessionState& child) {
  std::erase(extras_->children, child.id);
  if (may_read()) notify_players(RecordKind::call_return, child.call_site, &child);
}

// The other callers read these notices like messages; the leader reads its own return too.
void RoleState::notify_players(RecordKind kind, std::uint32_t call_site,
                               const SessionState* child) {
  const protocols::CallSite& site = session->instance->calls()[call_site];
  const protocols::Outline& outline = session->instance->outline();
  const protocols::LabelId label = outline.calls[site.call].label;
  const std::string payload =
      child == nullptr ? encode_list(call_site)
                       : encode_list(call_site, child->id,
                                     child->failure ? child->failure->to_value() : Value());
  for (const Slot player : site.players) {
    if (player == kNone || (player == address.slot && kind == RecordKind::call)) continue;
    session->send({kind, session->id, address, address_of(player), outline.labels[label], payload,
                   has_lineages_ ? &extras_->known : nullptr},
                  label);
  }
}

}  // namespace troupe::detail
