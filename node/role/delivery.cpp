#include "role/delivery.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "role/blame.hpp"
#include "role/role_state.hpp"

namespace troupe::detail {
namespace {

[[gnu::noinline]] void deliver_to_absent(LocalSession& session, RoleAddress from, RoleAddress to,
                                         ParcelPtr parcel) {
  const Roster& roster = session.roster();
  if (roster.lineage_of(to.slot) != kNone && !roster.has_begun(to)) {
    if (session.hold_for_unborn(to, {from, std::move(parcel)}) <= kCreditOverdraft) return;
    return session.fail({Failure::Cause::limit, session.name_of(from.slot),
                         fmt::format("{} has run too far ahead of the introductions of {}",
                                     session.name_of(from.slot), session.name_of(to.slot)),
                         std::nullopt});
  }
  ThreadContext& context = session.context();
  if (session.agreement().was_closed() && !is_foreign(session, from.slot, to.slot, *parcel)) {
    ++context.counters().dropped_at_close;
    return;
  }
  const Violation violation = blame_for_late_arrival(session, from, to.slot, *parcel);
  context.announce(violation);
  if (context.options().monitor == MonitorMode::enforce) session.fail(violation);
}

[[gnu::noinline]] void fail_for_send_to_gone(LocalSession& session, const MessageRecord& record) {
  session.fail_for_loss(record.to.slot, fmt::format("has gone, and {} sent to it",
                                                    session.name_of(record.from.slot)));
}

}  // namespace

void deliver(LocalSession& session, RoleAddress from, RoleAddress to, ParcelPtr parcel) {
  RoleState* const role = session.roles().find(to);
  if (role == nullptr) return deliver_to_absent(session, from, to, std::move(parcel));
  role->arrive(from, std::move(parcel));
}

[[gnu::noinline]] void dispatch(LocalSession& session, const MessageRecord& record,
                                protocols::LabelId label) {
  if (session.roster().is_here(record.to.slot)) {
    deliver(session, record.from, record.to, Parcel::of_bytes(record, label));
  } else if (session.agreement().is_gone(session.roster().party_of(record.to.slot))) {
    fail_for_send_to_gone(session, record);
  } else {
    session.transmit(record);
  }
}

[[gnu::noinline]] void dispatch(LocalSession& session, const CreditRecord& record) {
  if (!session.roster().is_here(record.sender.slot)) return session.transmit(record);
  RoleState* const sender = session.roles().find(record.sender);
  if (sender == nullptr || session.phase() != SessionPhase::running) return;
  const Channel* const channel = sender->endpoint().channels().find(record.reader);
  if (channel == nullptr) return;
  // Notices are read like messages, but are not paid for.
  TROUPE_INVARIANT(!session.roster().is_here(record.reader.slot) ||
                   record.amount <= channel->outstanding() || record.reader.incarnation != 0 ||
                   !session.instance().calls().empty());
  sender->endpoint().add_credit(record.reader, record.amount);
  if (sender->turns().awaits_credit()) sender->turns().wake(session.context().scheduler());
}

bool is_foreign(const LocalSession& session, Slot from, Slot to, const Parcel& parcel) {
  const protocols::Instance& instance = session.instance();
  const auto reads_it = [&](const protocols::Interaction& act) {
    return (act.kind == ActionKind::receive || act.kind == ActionKind::accept) &&
           act.role == instance.slots()[to].role && act.peer == instance.slots()[from].role &&
           instance.outline().signatures[act.signature].label == parcel.label();
  };
  return parcel.kind() == RecordKind::message &&
         std::ranges::none_of(instance.outline().interactions, reads_it);
}

}  // namespace troupe::detail
