#include "runtime/dispatcher.hpp"

#include <fmt/core.h>

#include "runtime/casting_shell.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

CastingShell* casting_of(Worker& worker, const SessionId& id) {
  const SessionShell* const session = worker.sessions().find(id);
  return session != nullptr ? session->casting() : nullptr;
}

}  // namespace

void Dispatcher::on_records(Peer& from, std::string_view records) {
  Reader in(records);
  while (!in.at_end() && !from.is_lost()) read_one_record(from, in);
}

// Records for a session that has gone are the normal tail of a failure or a close.
template <class Record>
void Dispatcher::pass_to_session(const Record& record, Peer& from, std::string_view bytes) {
  const Ref<SessionShell> session = worker_.sessions().find(record.session);
  if (session && session->lobby() != nullptr) {
    return session->lobby()->hold(from, bytes, worker_.options().max_held_mib_per_peer);
  }
  if constexpr (std::is_same_v<Record, StartRecord>) {
    // With no parties it only asks whether the session has started here.
    if (!session) from.send(ReleaseRecord{record.session, 0, 0});
  } else if (session) {
    session->receive(record, from);
  } else if constexpr (std::is_same_v<Record, FailRecord>) {
    from.send(EndRecord{record.session, record.failure});
  } else if constexpr (std::is_same_v<Record, DoneRecord>) {
    // It may be waiting for a done of this thread's that went with a link since given up.
    from.send(ReleaseRecord{record.session, 0, 0});
  }
}

void Dispatcher::read_one_record(Peer& from, Reader& in) {
  const std::string_view before = in.rest();
  const RecordHead head = read_record_head(in);
  const auto pass = [&](const auto& record) {
    pass_to_session(record, from, {before.data(), before.size() - in.rest().size()});
  };
  switch (head.kind) {
    case RecordKind::message:
    case RecordKind::call:
    case RecordKind::call_return:
      return pass(read_message_record(head, in, known_scratch_));
    case RecordKind::credit:
      return pass(read_record<CreditRecord>(head, in));
    case RecordKind::retired:
      return pass(read_record<RetiredRecord>(head, in));
    case RecordKind::done:
      return pass(read_record<DoneRecord>(head, in));
    case RecordKind::close:
      return pass(read_record<CloseRecord>(head, in));
    case RecordKind::fail:
      return pass(read_record<FailRecord>(head, in));
    case RecordKind::end:
      return pass(read_record<EndRecord>(head, in));
    case RecordKind::invite:
      return handle(read_record<InviteRecord>(head, in), from);
    case RecordKind::offer:
      return handle(read_record<OfferRecord>(head, in), from);
    case RecordKind::decline:
      return handle(read_record<DeclineRecord>(head, in), from);
    case RecordKind::start: {
      const auto start = read_record<StartRecord>(head, in);
      return start.parties.empty() ? pass(start) : handle(start, from);
    }
    case RecordKind::release:
      return handle(read_record<ReleaseRecord>(head, in), from);
    case RecordKind::plain:
      return handle(read_record<PlainRecord>(head, in), from);
  }
}

void Dispatcher::on_invitation(std::string_view sender, Reader& record) {
  const auto invite = read_record<InviteRecord>(read_record_head(record), record);
  Peer& inviter = worker_.peers().at(sender);
  // Offers are held for it, so its silence counts from now.
  if (inviter.is_remote()) static_cast<RemotePeer&>(inviter).silence().expect_beats();
  handle(invite, inviter);
}

void Dispatcher::on_invitation_returned(Reader& record, std::string_view explanation) {
  const auto invite = read_record<InviteRecord>(read_record_head(record), record);
  if (CastingShell* const casting = casting_of(worker_, invite.session)) {
    casting->on_returned(invite.slot, explanation);
  }
}

void Dispatcher::handle(const InviteRecord& record, Peer& from) {
  from.learn_name(record.node);
  worker_.peers().learn_heart(from, record.heart, false);
  worker_.reception().consider(record, from);
}

void Dispatcher::handle(const OfferRecord& record, Peer& from) {
  from.learn_name(record.node);
  const SessionShell* const session = worker_.sessions().find(record.session);
  if (session != nullptr && session->casting() != nullptr) {
    return session->casting()->on_offer(record, from);
  }
  const bool was_granted = session != nullptr && record.slot < session->roster().slot_count() &&
                           session->roster().at(record.slot).actor == record.actor;
  if (!was_granted) tell(from, ReleaseRecord{record.session, record.slot, record.actor});
}

void Dispatcher::handle(const DeclineRecord& record, Peer& /*from*/) {
  if (CastingShell* const casting = casting_of(worker_, record.session))
    casting->on_decline(record);
}

void Dispatcher::handle(const StartRecord& record, Peer& from) {
  const Ref<SessionShell> session = worker_.sessions().find(record.session);
  if (session && session->lobby() == nullptr) return;
  if (session && &session->creator() == &from && session->start(record)) return;
  const Failure failure{
      Failure::Cause::node_lost, "",
      fmt::format("node {} no longer holds the offers that it made", worker_.options().name),
      std::nullopt};
  from.send(FailRecord{record.session, failure.to_value()});
}

void Dispatcher::handle(const ReleaseRecord& record, Peer& from) {
  const Ref<SessionShell> session = worker_.sessions().find(record.session);
  if (!session || session->phase() == SessionPhase::ended) return;
  if (session->lobby() != nullptr) {
    if (&session->creator() == &from) session->drop_offer(record.slot, record.actor);
  } else if (record.actor == 0) {
    session->on_peer_lost(from,
                          session->agreement().is_gone(kCreator)
                              ? "never got the start from node " + session->creator().node_name()
                              : "no longer holds the session");
  }
}

void Dispatcher::handle(const PlainRecord& record, Peer& from) {
  worker_.plain_inbox().receive(record, from.address().text());
}

void Dispatcher::on_peer_lost(Peer& peer, std::string_view cause) {
  if (!peer.is_held()) return;
  for (const auto& session : worker_.sessions().all()) session->on_peer_lost(peer, cause);
}

void Dispatcher::on_bus_back() {
  for (const auto& session : worker_.sessions().all()) {
    if (CastingShell* const casting = session->casting()) casting->on_bus_back();
  }
}

void Dispatcher::on_room() { worker_.waiting_room().on_room(); }

}  // namespace troupe::detail
