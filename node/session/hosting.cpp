#include "session/hosting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

bool is_wanted(const RoleBinding& binding, const InviteRecord& invite) {
  return binding.protocol.name() == invite.protocol &&
         binding.protocol.outline().roles[binding.role].name == invite.role;
}

}  // namespace

std::string exchange_for_type(std::string_view type) { return fmt::format("troupe.type.{}", type); }

std::string exchange_for_role(const Protocol& protocol, protocols::RoleId role) {
  return fmt::format("troupe.role.{}.{}", protocol.name(), protocol.outline().roles[role].name);
}

bool Hosting::lives_here(const HostedType& type) const {
  return type.instances == Instances::on_demand || worker_.index == 0;
}

void Hosting::add(const HostedType& type) {
  if (lives_here(type) && type.instances == Instances::one_per_node) actor_of(type);
  types_.emplace(type.name, &type);
  if (!lives_here(type) || type.roles.empty()) return;
  Bus& bus = worker_.transport.bus();
  const std::string exchange = exchange_for_type(type.name);
  bus.declare(exchange, ExchangeKind::round_robin);
  bus.bind(exchange, "");
  for (const RoleBinding& binding : type.roles) {
    const std::string source = exchange_for_role(binding.protocol, binding.role);
    bus.declare(source, ExchangeKind::fanout);
    bus.bind_exchange(source, exchange, "");
  }
}

void Hosting::withdraw() {
  withdrawn_ = true;
  for (const auto& [name, type] : types_) {
    if (lives_here(*type) && !type->roles.empty()) {
      worker_.transport.bus().unbind(exchange_for_type(name), "");
    }
  }
  for (const auto& [id, actor] : actors_) {
    if (!actor->has_quit()) actor->post([object = actor->object.get()] { object->stopping(); });
  }
}

void Hosting::quit_all() {
  std::vector<Ref<ActorCell>> all;
  for (const auto& [id, actor] : actors_) all.emplace_back(actor);
  for (const Ref<ActorCell>& actor : all) actor->quit();
  singletons_.clear();
}

const HostedType* Hosting::find_type(std::string_view name) const {
  const auto found = types_.find(name);
  return found != types_.end() ? found->second : nullptr;
}

std::string Hosting::unknown_type_text(std::string_view name) const {
  std::vector<std::string> names;
  for (const auto& [known, type] : types_) names.push_back(known);
  return fmt::format("node {} hosts no actor type {:.200}{}; it hosts {}", worker_.options.name,
                     name, text::suggestion(name, names),
                     names.empty() ? "none" : text::join(names, ", "));
}

const HostedType& Hosting::type_named(std::string_view name) const {
  if (const HostedType* type = find_type(name)) return *type;
  throw Error(unknown_type_text(name));
}

const HostedType* Hosting::sole_player(const Protocol& protocol, protocols::RoleId role) const {
  const HostedType* found = nullptr;
  for (const auto& [name, type] : types_) {
    if (type->find_role(protocol, role) == protocols::kNone) continue;
    if (found != nullptr) return nullptr;
    found = type;
  }
  return found;
}

Ref<ActorCell> Hosting::actor_of(const HostedType& type) {
  const auto make = [&] {
    return new ActorCell(worker_, type, worker_.options.random->next() | 1U);
  };
  if (type.instances == Instances::on_demand) return make();
  if (!lives_here(type)) {
    throw Error(fmt::format("the one {} of this node lives on another thread", type.name));
  }
  Ref<ActorCell>& singleton = singletons_[&type];
  if (!singleton || singleton->has_quit()) {
    singleton = make();
    singleton->post([] {});
  }
  return singleton;
}

ActorRef Hosting::spawn(std::string_view type) {
  const Ref<ActorCell> actor = actor_of(type_named(type));
  actor->keep_alive();
  actor->post([] {});
  return actor->ref();
}

ActorCell* Hosting::find_actor(std::uint64_t id) const {
  const auto found = actors_.find(id);
  return found != actors_.end() && !found->second->has_quit() ? found->second : nullptr;
}

void Hosting::consider(const InviteRecord& invite, Peer* inviter) {
  std::string refusal;
  bool offered = false;
  const auto attempt = [&](const HostedType& type, ActorCell* actor) {
    std::string why;
    try {
      why = try_to_offer(invite, inviter, type, actor);
    } catch (...) {
      why = fmt::format("{} on node {} threw \"{}\"", type.name, worker_.options.name,
                        current_exception_text());
    }
    offered |= why.empty();
    if (!why.empty()) refusal = std::move(why);
  };
  // Sessions that are being let finish may still need children of their own.
  if (withdrawn_ && inviter != nullptr && inviter->shortcut == nullptr) {
    refusal = fmt::format("node {} is shutting down", worker_.options.name);
  } else if (invite.actor != 0) {
    ActorCell* const actor = find_actor(invite.actor);
    if (actor != nullptr) attempt(actor->type, actor);
    if (actor == nullptr)
      refusal = fmt::format("the actor has gone from node {}", worker_.options.name);
  } else if (!invite.type.empty()) {
    const HostedType* const type = find_type(invite.type);
    if (type != nullptr) attempt(*type, nullptr);
    if (type == nullptr) refusal = unknown_type_text(invite.type);
  } else {
    for (const auto& [name, type] : types_) {
      const auto plays = [&](const RoleBinding& binding) { return is_wanted(binding, invite); };
      if (lives_here(*type) && std::any_of(type->roles.begin(), type->roles.end(), plays)) {
        attempt(*type, nullptr);
      }
    }
  }
  if (offered) return;
  if (refusal.empty()) refusal = fmt::format("no type on node {} plays it", worker_.options.name);
  worker_.tell(inviter, DeclineRecord{invite.session, invite.slot, invite.ticket, refusal});
}

std::string Hosting::try_to_offer(const InviteRecord& invite, Peer* inviter, const HostedType& type,
                                  Ref<ActorCell> actor) {
  const auto refuse = [&](std::string_view why) {
    return fmt::format("{} on node {} {}", type.name, worker_.options.name, why);
  };
  const RoleBinding* binding = nullptr;
  for (const RoleBinding& each : type.roles) {
    const bool better = binding == nullptr || each.protocol.digest() == invite.digest;
    if (better && is_wanted(each, invite)) binding = &each;
  }
  if (binding == nullptr) return refuse("does not play that role");
  if (binding->protocol.digest() != invite.digest) {
    std::string why = refuse(fmt::format(
        "has another version of protocol {} (digest {:.12}, not {:.12}); build both from one file",
        invite.protocol, binding->protocol.digest(), invite.digest));
    if (mismatches_logged_.insert(binding).second) log::warn("declined an invitation: " + why);
    return why;
  }

  Ref<SessionState> session = worker_.find_session(invite.session);
  if (session && !session->was_created_by(inviter, invite))
    return refuse("knows another such session");
  if (session && !session->wants_offer(invite.slot, type)) return {};
  if (!session && inviter == nullptr) return {};
  if (!session && inviter->sessions >= worker_.options.max_sessions_per_peer) {
    return refuse(fmt::format("holds {} sessions of this inviter already (--max-sessions-per-peer)",
                              inviter->sessions));
  }
  if (inviter != nullptr && inviter->held_bytes >> 20U >= worker_.options.max_held_mib_per_peer) {
    return refuse(fmt::format("holds {} MiB for this inviter already (--max-held-mib-per-peer)",
                              inviter->held_bytes >> 20U));
  }
  if (!session) {
    session = new SessionState(worker_, invite.session, binding->protocol,
                               binding->protocol.instance(invite.parameters), inviter);
  }
  const auto& slots = session->instance->slots();
  if (invite.slot >= slots.size() || slots[invite.slot].role != binding->role ||
      slots[invite.slot].introducer != protocols::kNone) {
    return refuse("finds that role in another place");
  }

  if (!actor) actor = actor_of(type);
  const Scheduler::NoWaiting no_waiting(worker_.scheduler);
  const std::string& address = inviter != nullptr ? inviter->address : worker_.transport.address();
  if (!actor->object->join({invite.session, invite.protocol, slots[invite.slot].name,
                            identity_of(address), invite.node, invite.arguments.bytes})) {
    return refuse("declined");
  }
  session->add_offer(invite.slot, *actor, static_cast<std::uint32_t>(binding - type.roles.data()),
                     invite.arguments.bytes);
  worker_.tell(inviter, OfferRecord{invite.session, invite.slot, invite.ticket, actor->id,
                                    type.name, worker_.options.name});
  return {};
}

void Hosting::send_plain(const ActorCell* sender, const ActorRef& to, std::string_view label,
                         std::string_view payload) {
  if (!to) throw Error("cannot send to an empty ActorRef");
  check_message_size(label, payload.size());
  const PlainRecord record{to.id,
                           sender != nullptr ? sender->id : 0,
                           sender != nullptr ? std::string_view(sender->type.name) : "",
                           label,
                           {payload}};
  const bool may_wait = worker_.scheduler.can_wait();
  if (to.address == worker_.transport.address()) {
    receive_plain(record, to.address);
    if (may_wait && is_swamped()) worker_.scheduler.yield();
    return;
  }
  // Queued before any wait, so that two turns of one actor cannot overtake each other.
  const Ref<Peer> peer = &worker_.transport.peer(to.address);
  worker_.tell(peer.get(), record);
  worker_.transport.hurry(*peer);
  while (may_wait && peer->congested()) worker_.wait_for_room();
}

void Hosting::receive_plain(const PlainRecord& record, const std::string& sender_address) {
  ActorCell* const actor = find_actor(record.actor);
  if (actor == nullptr) {
    if (std::has_single_bit(++worker_.counters.undeliverable)) {
      log::warn(fmt::format("dropped the plain message {:.64}: its actor has gone ({} so far)",
                            record.label, worker_.counters.undeliverable));
    }
    return;
  }
  PlainMessage message{{}, std::string(record.label), std::string(record.payload.bytes)};
  if (record.sender != 0) {
    message.sender = {sender_address, record.sender, std::string(record.sender_type)};
  }
  const std::size_t cost = 4 * sizeof message + message.encoded_payload.size();
  plain_backlog_bytes_ += cost;
  actor->post([this, actor, cost, message = std::move(message)] {
    plain_backlog_bytes_ -= cost;
    if (actor->has_quit()) ++worker_.counters.undeliverable;
    if (!actor->has_quit()) actor->object->receive(message);
  });
}

}  // namespace troupe::detail
