#include "simulation/raw_peer.hpp"

#include <troupe/detail/monitor.hpp>

#include "wire/exchanges.hpp"

namespace troupe::test {

void RawPeer::send_records(std::string_view records) {
  link_.open_frame().append(records);
  poll();
}

detail::InviteRecord RawPeer::invitation(const Protocol& protocol, SessionId session,
                                         std::string_view role) {
  const protocols::RoleId id = protocol.outline().find_role(role);
  Parameters sizes;
  for (const std::string& name : protocol.outline().parameters) sizes[name] = 2;
  return {session,
          protocol.instance(sizes)->first_slot(id),
          1,
          protocol.name(),
          protocol.digest(),
          protocol.outline().roles[id].name,
          sizes,
          "",
          0,
          {"\x90"},
          "raw"};
}

void RawPeer::publish(const Protocol& protocol, const detail::InviteRecord& invitation) {
  bus_->publish(detail::exchange_for_role(protocol, protocol.outline().find_role(invitation.role)),
                "", detail::start_frame(detail::FrameKind::invitation) + bytes_of(invitation));
}

void RawPeer::poll() {
  while (bus_->poll(*this)) {
  }
  link_.tick();
  while (const auto frame = link_.next_frame()) send_frame(*frame);
}

const std::string& RawPeer::heard() {
  poll();
  return heard_;
}

bool RawPeer::was_reset() {
  poll();
  return was_reset_;
}

void RawPeer::on_message(const Delivery& message) {
  if (message.sender == bus_->address()) return;
  heard_ += message.body;
  Reader in(message.body);
  const detail::FrameKind kind = detail::read_frame_kind(in);
  if (kind == detail::FrameKind::heartbeat) return;
  if (node_.empty()) node_ = message.sender;
  was_reset_ |= kind == detail::FrameKind::reset;
  const bool has_records =
      kind == detail::FrameKind::invitation ||
      (!was_reset_ && link_.receive(detail::read_link_header(kind, in), message.body.size()));
  while (has_records && !in.at_end()) records_.emplace_back(in.skip());
}

}  // namespace troupe::test
