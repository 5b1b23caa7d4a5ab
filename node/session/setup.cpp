#include "session/setup.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>

#include "session/node_core.hpp"
#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

using namespace std::chrono_literals;

// An invitation on an exchange is not acknowledged, so one that is lost shows only by silence.
constexpr Duration kSilenceBeforeRetry = 1s;
constexpr Duration kPauseAfterReturn = 100ms;

}  // namespace

Ref<SessionState> Setup::prepare(Worker& worker, SessionId id, Plan plan) {
  Ref<SessionState> session = new SessionState(worker, id, plan.protocol, plan.instance, nullptr);
  session->setup = std::make_unique<Setup>(*session, std::move(plan));
  worker.add_session(*session);
  return session;
}

Setup::Setup(SessionState& session, Plan plan)
    : session_(session),
      worker_(session.worker),
      plan_(std::move(plan)),
      seats_(session.places.size() - session.lineages.size()),
      open_seats_(seats_.size()),
      began_(worker_.options.clock->now()) {}

Setup::~Setup() { worker_.timers.cancel(timer_); }

const Player* Setup::player_at(Slot slot) const {
  const std::uint32_t place = plan_.player_of[plan_.instance->slots()[slot].role];
  return place != kNone ? &plan_.cast.players[place] : nullptr;
}

void Setup::begin() {
  if (worker_.has_stopped()) return session_.end_unheard();
  inviting_ = true;
  for (Slot slot = 0; slot < seats_.size() && !failure_; ++slot) {
    seats_[slot].ticket = worker_.options.random->next();
    invite(slot);
  }
  inviting_ = false;
  conclude();
}

void Setup::invite(Slot slot) {
  const Player* const player = player_at(slot);
  const protocols::RoleId role = plan_.instance->slots()[slot].role;
  InviteRecord record{
      session_.id,
      slot,
      seats_[slot].ticket,
      plan_.protocol.name(),
      plan_.protocol.digest(),
      plan_.protocol.outline().roles[role].name,
      plan_.instance->parameters(),
      player != nullptr ? std::string_view(player->type) : "",
      0,
      {player != nullptr && !player->arguments.empty() ? player->arguments : kNoArguments},
      worker_.options.name};
  ++seats_[slot].attempts;
  seats_[slot].retry_at = TimePoint::max();
  try {
    if (player == nullptr || player->actors.empty()) return route(slot, record, player);
    const ActorRef& actor = player->actors[slot - plan_.instance->first_slot(role)];
    record.actor = actor.id;
    const bool is_here = actor.address == worker_.transport.address();
    worker_.tell(is_here ? nullptr : &worker_.transport.peer(actor.address), record);
  } catch (const Error& error) {
    seats_[slot].refusal = error.what();
    give_up(slot, false);
  }
}

// An embedded node knows every actor type, so it places roles itself: single ones beside their
// creator, where a message needs no encoding and wakes no thread, and groups in runs over all
// threads. A child session's role that is cast by type goes to any thread, as on a bus it goes to
// any node.
void Setup::route(Slot slot, const InviteRecord& record, const Player* player) {
  const protocols::RoleId role = plan_.instance->slots()[slot].role;
  const bool is_here = player != nullptr && player->is_here;
  if (is_here || worker_.node.is_embedded) {
    const HostedType* const type = record.type.empty()
                                       ? worker_.hosting.sole_player(plan_.protocol, role)
                                       : &worker_.hosting.type_named(record.type);
    if (type != nullptr && type->instances == Instances::one_per_node) {
      return worker_.tell(worker_.node.sibling(worker_, 0), record);
    }
    if (is_here) return worker_.tell(nullptr, record);
    if (type != nullptr) {
      const std::size_t threads = worker_.node.workers.size();
      const std::size_t member = slot - plan_.instance->first_slot(role);
      const std::size_t run =
          member * threads / plan_.instance->member_count(role) +
          (session_.caller && !record.type.empty() ? session_.id.low % threads : 0);
      return worker_.tell(worker_.node.sibling(worker_, (worker_.index + run) % threads), record);
    }
  }
  Seat& seat = seats_[slot];
  Bus& bus = worker_.transport.bus();
  if (!bus.writable()) {
    --seat.attempts;
    return retry_after(seat, 10ms);
  }
  std::string frame = start_frame(FrameKind::invitation);
  write_record(Writer(frame), record);
  bus.publish(record.type.empty() ? exchange_for_role(plan_.protocol, role)
                                  : exchange_for_type(record.type),
              "", frame);
  retry_after(seat, kSilenceBeforeRetry * std::min(seat.attempts, 2U));
}

void Setup::retry_after(Seat& seat, Duration delay) {
  seat.retry_at = std::min(seat.retry_at, worker_.after(delay));
  next_retry_ = std::min(next_retry_, seat.retry_at);
}

Setup::Seat* Setup::open_seat(Slot slot, std::uint64_t ticket) {
  const bool is_open =
      slot < seats_.size() && seats_[slot].ticket == ticket && seats_[slot].actor == 0;
  return is_open && session_.phase == SessionPhase::forming ? &seats_[slot] : nullptr;
}

bool Setup::on_offer(const OfferRecord& offer, Peer* from) {
  Seat* const seat = open_seat(offer.slot, offer.ticket);
  if (seat == nullptr) {
    // A repeat of the offer that was taken must not release it.
    return offer.slot < seats_.size() && seats_[offer.slot].actor == offer.actor &&
           session_.phase == SessionPhase::forming;
  }
  if (offer.actor == 0) return false;
  seat->actor = offer.actor;
  seat->peer = from;
  seat->type = offer.type.substr(0, limits::kNameBytes);
  --open_seats_;
  conclude();
  return true;
}

void Setup::on_decline(const DeclineRecord& decline) {
  constexpr std::size_t kLongestReason = 1000;
  constexpr std::uint32_t kEagerAttempts = 16;
  Seat* const seat = open_seat(decline.slot, decline.ticket);
  if (seat == nullptr) return;
  seat->refusal = decline.reason.substr(0, kLongestReason);
  const Player* const player = player_at(decline.slot);
  if (player != nullptr && !player->actors.empty()) {
    give_up(decline.slot, false);
  } else {
    retry_after(*seat, seat->attempts < kEagerAttempts ? 1ms : kPauseAfterReturn);
  }
  conclude();
}

void Setup::on_returned(Slot slot, std::string_view explanation) {
  Seat* const seat = slot < seats_.size() ? open_seat(slot, seats_[slot].ticket) : nullptr;
  if (seat == nullptr) return;
  const Player* const player = player_at(slot);
  const std::string wanted = player != nullptr && !player->type.empty()
                                 ? "the actor type " + player->type
                                 : "a type that plays it";
  seat->refusal = explanation;
  if (explanation.empty()) {
    seat->refusal = fmt::format("no node hosts {}; {}", wanted,
                                worker_.node.is_embedded ? "host one before creating the session"
                                                         : "start a troupe-node that loads it");
  }
  retry_after(*seat, kPauseAfterReturn);
  if (worker_.node.is_embedded) give_up(slot, false);
  conclude();
}

void Setup::on_peer_lost(const Peer& peer) {
  for (Slot slot = 0; slot < seats_.size(); ++slot) {
    Seat& seat = seats_[slot];
    if (seat.peer.get() != &peer) continue;
    seat.actor = 0;
    seat.peer = nullptr;
    seat.refusal = fmt::format("node {} offered and then went", peer.node_name);
    ++open_seats_;
    retry_after(seat, 0ms);
  }
  conclude();
}

void Setup::invite_again() {
  for (Seat& seat : seats_) {
    if (seat.actor == 0 && seat.retry_at != TimePoint::max()) retry_after(seat, 0ms);
  }
  conclude();
}

void Setup::on_timer() {
  timer_ = {};
  const TimePoint now = worker_.options.clock->now();
  // Time without a bus does not count against the deadline.
  began_ = std::max(began_, worker_.transport.available_since(now));
  next_retry_ = TimePoint::max();
  inviting_ = true;
  for (Slot slot = 0; slot < seats_.size() && !failure_; ++slot) {
    if (seats_[slot].actor != 0) continue;
    if (now >= began_ + plan_.cast.deadline) {
      give_up(slot, true);
    } else if (seats_[slot].retry_at <= now) {
      invite(slot);
    }
    if (seats_[slot].actor == 0) next_retry_ = std::min(next_retry_, seats_[slot].retry_at);
  }
  inviting_ = false;
  conclude();
}

void Setup::give_up(Slot slot, bool is_late) {
  const std::string& refusal = seats_[slot].refusal;
  failure_ = {
      Failure::Cause::not_cast, session_.slot_name(slot),
      fmt::format("nobody took role {} of {}{}: {}", session_.slot_name(slot),
                  plan_.protocol.name(),
                  is_late ? " within " + text::format_duration(plan_.cast.deadline) : "",
                  refusal.empty() ? "no answer came; see that its node is running" : refusal),
      std::nullopt};
}

void Setup::conclude() {
  if (inviting_ || session_.phase != SessionPhase::forming) return;
  const Ref<SessionState> keep = &session_;
  if (failure_) return session_.fail(std::move(*failure_));
  if (open_seats_ == 0) return start_session();
  const TimePoint due = std::min(next_retry_, began_ + plan_.cast.deadline);
  if (timer_.number != 0 && timer_.due <= due) return;
  worker_.timers.cancel(timer_);
  timer_ = worker_.timers.at(due, [this] { on_timer(); });
}

void Setup::start_session() {
  const std::unique_ptr<Setup> self = std::move(session_.setup);
  StartRecord record{session_.id, {{worker_.transport.address(), worker_.options.name}}, {}};
  record.grants.reserve(seats_.size());
  std::vector<Peer*> peers = {nullptr};
  for (const Seat& seat : seats_) {
    Peer* const peer = seat.peer.get();
    const auto party =
        static_cast<std::uint32_t>(std::find(peers.begin(), peers.end(), peer) - peers.begin());
    if (party == peers.size()) {
      peers.push_back(peer);
      record.parties.push_back({peer->address, peer->node_name});
    }
    record.grants.push_back({party, seat.actor, seat.type});
  }
  for (Peer* const peer : peers) {
    if (peer != nullptr) worker_.tell(*peer, record);
  }
  session_.start(record);
}

void Setup::withdraw() {
  worker_.timers.cancel(timer_);
  for (Slot slot = 0; slot < seats_.size(); ++slot) {
    Peer* const peer = seats_[slot].peer.get();
    if (peer != nullptr) worker_.tell(*peer, ReleaseRecord{session_.id, slot, seats_[slot].actor});
  }
}

}  // namespace troupe::detail
