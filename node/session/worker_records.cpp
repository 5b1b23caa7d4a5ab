// The part of Worker that reads records and hands each to the session or actor that it is for.

#include <fmt/core.h>

#include "session/role_state.hpp"
#include "session/setup.hpp"
#include "session/worker.hpp"

namespace troupe::detail {

void Worker::on_records(Peer& from, std::string_view records) {
  Reader in(records);
  while (!in.at_end() && !from.lost) read_one_record(from, in);
}

// Records for a session that has gone are the normal tail of a failure or a close.
template <class Record>
void Worker::pass_to_session(const Record& record, Peer& from, std::string_view bytes) {
  const Ref<SessionState> session = find_session(record.session);
  if (session && session->phase == SessionPhase::forming) return session->hold_early(from, bytes);
  if constexpr (std::is_same_v<Record, StartRecord>) {
    // With no parties it only asks whether the session has started here.
    if (!session) tell(from, ReleaseRecord{record.session, 0, 0});
  } else if (session) {
    session->receive(record, from);
  } else if constexpr (std::is_same_v<Record, FailRecord>) {
    tell(from, EndRecord{record.session, record.failure});
  } else if constexpr (std::is_same_v<Record, DoneRecord>) {
    // It may be waiting for a done of this thread's that went with a link since given up.
    tell(from, ReleaseRecord{record.session, 0, 0});
  }
}

void Worker::read_one_record(Peer& from, Reader& in) {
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
      return handle(read_record<InviteRecord>(head, in), &from);
    case RecordKind::offer:
      return handle(read_record<OfferRecord>(head, in), &from);
    case RecordKind::decline:
      return handle(read_record<DeclineRecord>(head, in), &from);
    case RecordKind::start: {
      const auto start = read_record<StartRecord>(head, in);
      return start.parties.empty() ? pass(start) : handle(start, &from);
    }
    case RecordKind::release:
      return handle(read_record<ReleaseRecord>(head, in), &from);
    case RecordKind::plain:
      return handle(read_record<PlainRecord>(head, in), &from);
  }
}

void Worker::on_invitation(const Delivery& delivery, Reader& record) {
  const auto invite = read_record<InviteRecord>(read_record_head(record), record);
  handle(invite,
         delivery.sender == transport.address() ? nullptr : &transport.peer(delivery.sender));
}

void Worker::on_invitation_returned(Reader& record, std::string_view explanation) {
  const auto invite = read_record<InviteRecord>(read_record_head(record), record);
  const Ref<SessionState> session = find_session(invite.session);
  if (session && session->setup) session->setup->on_returned(invite.slot, explanation);
}

void Worker::handle(const InviteRecord& record, Peer* from) {
  if (from != nullptr) from->learn_name(record.node);
  hosting.consider(record, from);
}

void Worker::handle(const OfferRecord& record, Peer* from) {
  if (from != nullptr) from->learn_name(record.node);
  const Ref<SessionState> session = find_session(record.session);
  if (session && session->setup && session->setup->on_offer(record, from)) return;
  if (session && session->has_granted(record.slot, record.actor)) return;
  tell(from, ReleaseRecord{record.session, record.slot, record.actor});
}

void Worker::handle(const DeclineRecord& record, Peer* /*from*/) {
  const Ref<SessionState> session = find_session(record.session);
  if (session && session->setup) session->setup->on_decline(record);
}

void Worker::handle(const StartRecord& record, Peer* from) {
  const Ref<SessionState> session = find_session(record.session);
  if (session && session->phase != SessionPhase::forming) return;
  if (session && session->creator() == from && session->start(record)) return;
  const Failure failure{
      Failure::Cause::node_lost, "",
      fmt::format("node {} no longer holds the offers that it made", options.name), std::nullopt};
  tell(*from, FailRecord{record.session, failure.to_value()});
}

void Worker::handle(const ReleaseRecord& record, Peer* from) {
  const Ref<SessionState> session = find_session(record.session);
  if (!session) return;
  if (session->phase == SessionPhase::forming) {
    if (session->creator() == from) session->drop_offer(record.slot, record.actor);
  } else if (record.actor == 0) {
    session->on_peer_lost(*from, session->parties[0].gone ? "never got the start from node " +
                                                                session->creator()->node_name
                                                          : "no longer holds the session");
  }
}

void Worker::handle(const PlainRecord& record, Peer* from) {
  hosting.receive_plain(record, from != nullptr ? from->address : transport.address());
}

void Worker::on_peer_lost(Peer& peer, std::string_view cause) {
  if (peer.involvements == 0) return;
  for (const auto& session : sessions()) session->on_peer_lost(peer, cause);
}

void Worker::on_bus_back() {
  for (const auto& session : sessions()) {
    if (session->setup) session->setup->invite_again();
  }
}

}  // namespace troupe::detail
