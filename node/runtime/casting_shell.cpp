#include "runtime/casting_shell.hpp"

#include <fmt/core.h>

#include "runtime/node_core.hpp"
#include "runtime/placement.hpp"
#include "runtime/worker.hpp"
#include "wire/exchanges.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kUsualInvitationBytes = 256;

}  // namespace

CastingShell::CastingShell(Worker& worker, SessionShell& session, Plan plan)
    : worker_(worker),
      session_(session),
      casting_(session.id(), std::move(plan), worker.peers().self().number(),
               *worker.options().random, worker.context().now()),
      hosts_(casting_.seats().size()) {
  worker_.sessions().begin_forming();
}

[[gnu::noinline]] CastingShell::~CastingShell() {
  worker_.context().timers().cancel(timer_);
  worker_.sessions().end_forming();
}

void CastingShell::begin() { carry_out(casting_.begin()); }

void CastingShell::on_offer(const OfferRecord& offer, Peer& from) {
  carry_out(casting_.on_offer(offer, from.number()), {&offer, &from});
}

void CastingShell::on_decline(const DeclineRecord& decline) {
  carry_out(casting_.on_decline(decline, worker_.context().now()));
}

void CastingShell::on_returned(Slot slot, std::string_view explanation) {
  if (slot >= hosts_.size()) return;
  const bool is_embedded = worker_.node().is_embedded();
  const Player* const player = casting_.plan().player_at(slot);
  const std::string nobody = fmt::format(
      "no node hosts {}; {}",
      player != nullptr && !player->type.empty() ? "the actor type " + player->type
                                                 : "a type that plays it",
      is_embedded ? "host one before creating the session" : "start a troupe-node that loads it");
  carry_out(casting_.on_unreachable(slot, explanation.empty() ? nobody : explanation, is_embedded,
                                    worker_.context().now()));
}

void CastingShell::on_peer_lost(const Peer& peer) {
  casting_.on_host_lost(peer.number(), peer.node_name(), worker_.context().now());
  set_timer();
}

void CastingShell::on_bus_back() {
  casting_.on_bus_back(worker_.context().now());
  set_timer();
}

void CastingShell::withdraw() { carry_out(casting_.withdraw()); }

void CastingShell::carry_out(const Casting::Effects& effects, Answering answering) {
  const Ref<SessionShell> keep_session = &session_;
  const Ref<CastingShell> keep = this;
  Dispatcher& dispatcher = worker_.dispatcher();
  ++depth_;
  const ScopeExit done([&] {
    if (--depth_ == 0) set_timer();
  });
  for (const Casting::Effect& effect : effects) {
    if (const auto* const invitation = std::get_if<Casting::Invite>(&effect)) {
      if (!casting_.is_over()) invite(invitation->slot);
    } else if (const auto* const taken = std::get_if<Casting::Take>(&effect)) {
      hosts_[taken->slot] = Peer::Hold(*answering.from);
    } else if (std::holds_alternative<Casting::Refuse>(effect)) {
      const OfferRecord& offer = *answering.offer;
      dispatcher.tell(*answering.from, ReleaseRecord{offer.session, offer.slot, offer.actor});
    } else if (const auto* const release = std::get_if<Casting::Release>(&effect)) {
      dispatcher.tell(*hosts_[release->record.slot], release->record);
    } else if (const auto* const complete = std::get_if<Casting::Start>(&effect)) {
      start(*complete);
    } else {
      session_.fail(casting_.failure_for(std::get<Casting::GiveUp>(effect)));
    }
  }
}

void CastingShell::invite(Slot slot) {
  InviteRecord record = casting_.invitation(slot);
  record.node = worker_.options().name;
  record.heart = worker_.peers().heart_of(worker_.peers().self());
  try {
    if (Peer* const peer = place(worker_, session_, casting_.plan(), slot)) {
      return worker_.dispatcher().tell(*peer, record);
    }
    if (!worker_.bus().writable()) return casting_.on_held_back(slot, worker_.context().now());
    std::string frame = start_frame(FrameKind::invitation);
    frame.reserve(kUsualInvitationBytes);
    write_record(Writer(frame), record);
    const std::string exchange =
        record.type.empty()
            ? exchange_for_role(session_.protocol(), session_.instance().slots()[slot].role)
            : exchange_for_type(record.type);
    const std::size_t rival_count = worker_.sessions().forming_count();
    const std::uint32_t copies = casting_.copies_for(slot, rival_count, frame.size());
    for (std::uint32_t left = copies; left > 0; --left) worker_.bus().publish(exchange, "", frame);
    casting_.on_published(slot, worker_.context().now(), rival_count, frame.size());
  } catch (const Error& error) {
    carry_out(casting_.on_unreachable(slot, error.what(), true, worker_.context().now()));
  }
}

void CastingShell::start(const Casting::Start& start) {
  const PeerTable& peers = worker_.peers();
  StartRecord record{session_.id(), {}, start.grants};
  record.parties.reserve(start.parties.size() + 1);
  record.parties.push_back({peers.self().address(), peers.self().node_name()});
  for (const Slot slot : start.parties) {
    record.parties.push_back({hosts_[slot]->address(), hosts_[slot]->node_name()});
  }
  // Parties that have not met need these, should one be busy before its start has reached it.
  if (start.parties.size() > 1 && !worker_.node().is_embedded()) {
    record.hearts.push_back(peers.heart_of(peers.self()));
    for (const Slot slot : start.parties) record.hearts.push_back(peers.heart_of(*hosts_[slot]));
  }
  for (const Slot slot : start.parties) hosts_[slot]->send(record);
  session_.start(record);
}

void CastingShell::set_timer() {
  Timers& timers = worker_.context().timers();
  const std::optional<TimePoint> due = casting_.next_due();
  if (due && timer_.number != 0 && timer_.due <= *due) return;
  timers.cancel(timer_);
  if (!due) return;
  timer_ = timers.at(*due, [this] {
    timer_ = {};
    const TimePoint now = worker_.context().now();
    carry_out(casting_.on_timer(now, worker_.liveness().available_since(now)));
  });
}

}  // namespace troupe::detail
