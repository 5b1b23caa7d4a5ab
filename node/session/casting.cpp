#include "session/casting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "base/clean_text.hpp"
#include "base/invariant.hpp"

namespace troupe::detail {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t kEagerAttempts = 16, kEagerCopies = 128;
constexpr Duration kShortestSilence = 250ms, kSilenceForRival = 1ms, kLongSilence = 1s;
constexpr Duration kPauseAfterRefusal = 100ms;
constexpr Duration kSlowByte = 2us;  // 4 Mbit/s.
constexpr std::size_t kLongestRefusal = 1000;
constexpr std::size_t kLargestCopiedInvitation = std::size_t{16} << 10U;
constexpr std::size_t kCopiesForAllRivals = 250;

bool is_eager(const Casting::Seat& seat) {
  return seat.attempts < kEagerAttempts && seat.unanswered < kEagerCopies;
}

}  // namespace

Casting::Casting(SessionId session, Plan plan, Host creator, Random& random, TimePoint now)
    : session_(session),
      plan_(std::move(plan)),
      creator_(creator),
      seats_(count_declared_slots(*plan_.instance())),
      open_seats_(seats_.size()),
      began_(now) {
  for (Seat& seat : seats_) seat.ticket = random.next();
}

Casting::Effects Casting::begin() {
  Effects effects;
  effects.reserve(seats_.size());
  for (Slot slot = 0; slot < seats_.size(); ++slot) effects.emplace_back(invite(slot));
  return effects;
}

Casting::Invite Casting::invite(Slot slot) {
  ++seats_[slot].attempts;
  seats_[slot].retry_at = TimePoint::max();
  return {slot};
}

InviteRecord Casting::invitation(Slot slot) const {
  const Protocol& protocol = plan_.protocol();
  const Player* const player = plan_.player_at(slot);
  const ActorRef* const actor = plan_.actor_at(slot);
  return {session_,
          slot,
          seats_[slot].ticket,
          protocol.name(),
          protocol.digest(),
          protocol.outline().roles[plan_.instance()->slots()[slot].role].name,
          plan_.instance()->parameters(),
          player != nullptr ? std::string_view(player->type) : "",
          actor != nullptr ? actor->id : 0,
          {player != nullptr && !player->arguments.empty() ? player->arguments : kNoArguments},
          {},
          {},
          plan_.label()};
}

Casting::Seat* Casting::open_seat(Slot slot) {
  return !is_over_ && slot < seats_.size() && seats_[slot].actor == 0 ? &seats_[slot] : nullptr;
}

void Casting::retry_at(Seat& seat, TimePoint time) {
  seat.retry_at = std::min(seat.retry_at, time);
  next_retry_ = std::min(next_retry_, seat.retry_at);
}

// Each thread of a frozen node swallows a turn, so the copies double until they pass them all.
std::uint32_t Casting::copies_for(Slot slot, std::size_t rival_count, std::size_t bytes) const {
  const Seat& seat = seats_[slot];
  if (!is_eager(seat) || bytes > kLargestCopiedInvitation) return 1;
  const std::size_t share = kCopiesForAllRivals / std::max<std::size_t>(rival_count, 1);
  return std::max<std::size_t>(std::min<std::size_t>(seat.unanswered, share), 1);
}

// A host may be frozen, so a lone session soon tries the next. In a crowd, hosts are more likely to
// be behind, and more invitations would put them further behind. So would a large one that is sent
// again while a slow link still carries the first.
void Casting::on_published(Slot slot, TimePoint now, std::size_t rival_count, std::size_t bytes) {
  Seat& seat = seats_[slot];
  seat.unanswered += copies_for(slot, rival_count, bytes);
  seat.transit =
      std::min(kSlowByte * static_cast<std::int64_t>(bytes), saturated(plan_.deadline()) / 2);
  const Duration longest = kLongSilence * std::min(seat.attempts, 2U);
  const Duration eager = std::clamp(kSilenceForRival * static_cast<std::int64_t>(rival_count),
                                    kShortestSilence, longest);
  retry_at(seat, now + std::max(is_eager(seat) ? eager : longest, seat.transit));
}

void Casting::on_held_back(Slot slot, TimePoint now) {
  --seats_[slot].attempts;
  retry_at(seats_[slot], now + 10ms);
}

Casting::Effects Casting::on_unreachable(Slot slot, std::string_view why, bool is_final,
                                         TimePoint now) {
  Seat* const seat = open_seat(slot);
  if (seat == nullptr) return {};
  seat->refusal = clean_text(why, kLongestRefusal);
  seat->unanswered = 0;
  if (is_final) return give_up(slot, false);
  retry_at(*seat, now + std::clamp(seat->transit, kPauseAfterRefusal, kLongSilence));
  return {};
}

Casting::Effects Casting::on_offer(const OfferRecord& offer, Host host) {
  Seat* const seat = open_seat(offer.slot);
  if (seat == nullptr || seat->ticket != offer.ticket || offer.actor == 0) {
    // A repeat of the offer that was taken must not release it.
    const bool is_repeat =
        !is_over_ && offer.slot < seats_.size() && seats_[offer.slot].actor == offer.actor;
    return is_repeat ? Effects() : Effects{Refuse{}};
  }
  seat->actor = offer.actor;
  seat->host = host;
  seat->type = clean_text(offer.type, limits::kNameBytes);
  Effects effects{Take{offer.slot}};
  if (--open_seats_ == 0) effects.emplace_back(start());
  return effects;
}

Casting::Effects Casting::on_decline(const DeclineRecord& decline, TimePoint now) {
  Seat* const seat = open_seat(decline.slot);
  if (seat == nullptr || seat->ticket != decline.ticket) return {};
  // The next host in turn may well say yes.
  if (seat->attempts < kEagerAttempts) retry_at(*seat, now + 1ms);
  // A call may start before its player has been introduced.
  const ActorRef* const actor = plan_.actor_at(decline.slot);
  const bool is_final = actor != nullptr && actor->id != kIntroducedActor;
  return on_unreachable(decline.slot, decline.reason, is_final, now);
}

void Casting::on_host_lost(Host host, std::string_view node, TimePoint now) {
  for (Seat& seat : seats_) {
    if (is_over_ || seat.actor == 0 || seat.host != host) continue;
    seat.actor = 0;
    seat.refusal = fmt::format("node {} offered and then went", node);
    ++open_seats_;
    retry_at(seat, now);
  }
}

void Casting::on_bus_back(TimePoint now) {
  for (Seat& seat : seats_) {
    if (seat.actor == 0 && seat.retry_at != TimePoint::max()) retry_at(seat, now);
  }
}

Casting::Effects Casting::on_timer(TimePoint now, TimePoint bus_available_since) {
  began_ = std::max(began_, bus_available_since);
  next_retry_ = TimePoint::max();
  Effects effects;
  for (Slot slot = 0; slot < seats_.size(); ++slot) {
    if (open_seat(slot) == nullptr) continue;
    if (now >= deadline()) return give_up(slot, true);
    if (seats_[slot].retry_at <= now) effects.emplace_back(invite(slot));
    next_retry_ = std::min(next_retry_, seats_[slot].retry_at);
  }
  return effects;
}

TimePoint Casting::deadline() const { return later(began_, saturated(plan_.deadline())); }

std::optional<TimePoint> Casting::next_due() const {
  if (is_over_) return std::nullopt;
  return std::min(next_retry_, deadline());
}

Casting::Effects Casting::give_up(Slot slot, bool is_late) {
  Effects effects = withdraw();
  effects.emplace_back(GiveUp{slot, is_late});
  return effects;
}

Failure Casting::failure_for(const GiveUp& effect) const {
  const std::string& role = plan_.instance()->slots()[effect.slot].name;
  const std::string& refusal = seats_[effect.slot].refusal;
  return {Failure::Cause::not_cast, role,
          fmt::format("nobody took role {} of {}{}: {}", role, plan_.protocol().name(),
                      effect.is_late ? " within " + text::format_duration(plan_.deadline()) : "",
                      refusal.empty() ? "no answer came; see that its node is running" : refusal),
          std::nullopt};
}

Casting::Effects Casting::withdraw() {
  Effects effects;
  if (std::exchange(is_over_, true)) return effects;
  for (Slot slot = 0; slot < seats_.size(); ++slot) {
    const Seat& seat = seats_[slot];
    if (seat.actor != 0) effects.emplace_back(Release{{session_, slot, seat.actor}});
  }
  return effects;
}

Casting::Start Casting::start() {
  is_over_ = true;
  Start start;
  start.grants.reserve(seats_.size());
  for (const Seat& seat : seats_) {
    TROUPE_INVARIANT(seat.actor != 0);
    std::uint32_t party = 0;
    if (seat.host != creator_) {
      const auto known =
          std::ranges::find(start.parties, seat.host, [&](Slot slot) { return seats_[slot].host; });
      party = static_cast<std::uint32_t>(known - start.parties.begin()) + 1;
      if (known == start.parties.end()) start.parties.push_back(start.grants.size());
    }
    start.grants.push_back({party, seat.actor, seat.type});
  }
  return start;
}

}  // namespace troupe::detail
