#include "net/bus_port.hpp"

#include <fmt/core.h>

#include <bit>
#include <troupe/detail/log.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t kLongestCause = 300;

}  // namespace

void BusPort::on_message(const Delivery& message) {
  try {
    if (!message.exchange.empty()) {
      const auto subscription = subscriptions_.find(message.exchange);
      if (subscription != subscriptions_.end()) return subscription->second(message);
    }
    Reader in(message.body);
    const FrameKind kind = read_frame_kind(in);
    if (kind == FrameKind::invitation) return context_.events.on_invitation(message.sender, in);
    if (kind == FrameKind::heartbeat) return liveness_.on_heartbeat(message.sender, in.string());
    receive_link_frame(message, read_link_header(kind, in), in);
  } catch (const Error& error) {
    note_bad_frame(message.sender, error.what());
  }
}

RemotePeer* BusPort::peer_for(std::string_view sender, const LinkHeader& header) {
  RemotePeer* const known = peers_.find_remote(sender);
  const LinkHeader own = known != nullptr ? known->link().header(header.kind) : LinkHeader{};
  if (header.kind == FrameKind::reset) {
    if (known != nullptr && header.peer_epoch == own.epoch) {
      peers_.lose(*known, "has given this node up", true);
    }
    return nullptr;
  }
  if (header.epoch == 0) throw DecodeError("its header is wrong");
  if (header.epoch < own.peer_epoch) return nullptr;
  if (header.kind == FrameKind::goodbye) {
    if (known != nullptr) peers_.lose(*known, "has stopped", true);
    return nullptr;
  }
  if (header.peer_epoch != 0 && header.peer_epoch != own.epoch) {
    context_.bus.send(Address(sender),
                      link_frame({FrameKind::reset, own.epoch, header.epoch, 0, 0}));
    return nullptr;
  }
  if (own.peer_epoch == 0 || header.epoch == own.peer_epoch) {
    if (known != nullptr) return known;
  } else {
    peers_.lose(*known, "has given this node up", true);
    if (header.peer_epoch != 0) return nullptr;
  }
  Peer& made = peers_.at(sender);
  if (!made.is_remote()) throw DecodeError("it claims to come from this node");
  return static_cast<RemotePeer*>(&made);
}

void BusPort::receive_link_frame(const Delivery& message, const LinkHeader& header, Reader& rest) {
  liveness_.on_frame();
  const Ref<RemotePeer> from = peer_for(message.sender, header);
  if (!from) return;
  from->silence().hear();
  if (!is_numbered(header.kind) && !rest.at_end()) {
    peers_.learn_heart(*from, rest.string(), false);
    from->route().allow_pieces();
  }
  const auto congestion = [&] { return from->is_congested(0) + from->is_congested(SIZE_MAX); };
  const int congestion_before = congestion();
  if (from->link().receive(header, message.body.size())) {
    header.kind == FrameKind::piece ? receive_piece(*from, rest)
                                    : receive_records(*from, rest.rest());
  }
  from->flush_if_ready();
  if (from->needs_ticks()) peers_.want_tick();
  if (congestion_before > 0 && congestion() < congestion_before) context_.events.on_room();
}

void BusPort::receive_piece(RemotePeer& from, Reader& piece) {
  std::optional<std::string> record;
  try {
    record = from.route().joiner().add(piece);
  } catch (const DecodeError& error) {
    return refuse_records(from, error.what());
  }
  if (record) receive_records(from, *record);
}

void BusPort::receive_records(Peer& from, std::string_view records) {
  try {
    context_.events.on_records(from, records);
  } catch (const Error& error) {
    refuse_records(from, error.what());
  }
}

// What follows a broken record is lost, so the link can no longer keep its promise.
void BusPort::refuse_records(Peer& from, std::string_view cause) {
  note_bad_frame(from.address(), cause);
  if (!from.is_remote()) return;
  auto& remote = static_cast<RemotePeer&>(from);
  remote.route().send_last_word(FrameKind::reset);
  peers_.lose(remote,
              fmt::format("sent a malformed record ({})", clean_text(cause, kLongestCause)));
}

// Logs the first, second, fourth and so on, so that a flood cannot fill the log.
void BusPort::note_bad_frame(std::string_view sender, std::string_view cause) {
  if (!std::has_single_bit(++context_.counters.bad_frames)) return;
  log::warn(fmt::format("refused a frame from {}: {} ({} so far)", sender,
                        clean_text(cause, kLongestCause), context_.counters.bad_frames));
}

// A link sends again by itself whatever did not arrive, so mostly invitations need the news.
void BusPort::on_returned(const Delivery& message, ReturnReason reason, std::string_view why) {
  if (message.body.starts_with(start_frame(FrameKind::invitation))) {
    Reader record(message.body.substr(2));
    try {
      context_.events.on_invitation_returned(record, reason == ReturnReason::unroutable ? "" : why);
    } catch (const DecodeError& error) {
      note_bad_frame("the bus", error.what());
    }
    return;
  }
  RemotePeer* const peer = peers_.find_remote(message.key);
  if (peer == nullptr || reason == ReturnReason::full) return;
  // A thread that is only busy still has its inbox. On a bus of its own a node has no clock by
  // which to wait for one that is missing.
  peer->silence().expect_beats();
  if (reason == ReturnReason::refused || context_.heart == nullptr) {
    const std::string cause = fmt::format("cannot be reached: {}", why);
    peers_.lose_each([&](const RemotePeer& each) { return &each == peer; }, cause);
  }
}

void BusPort::subscribe(const std::string& exchange, std::function<void(const Delivery&)> handler) {
  subscriptions_[exchange] = std::move(handler);
}

void BusPort::sync(std::function<void(const std::string&)> done) {
  syncs_.emplace(context_.bus.sync(), std::move(done));
}

void BusPort::drop_callbacks() {
  syncs_.clear();
  subscriptions_.clear();
}

void BusPort::on_refused(std::string_view explanation) {
  if (syncs_.empty()) return log::error(explanation);
  // Later refusals mostly follow from the first.
  if (refusal_.empty()) refusal_ = explanation;
}

void BusPort::on_synced(std::uint64_t ticket) {
  while (!syncs_.empty() && syncs_.begin()->first <= ticket) {
    syncs_.extract(syncs_.begin()).mapped()(std::exchange(refusal_, {}));
  }
}

}  // namespace troupe::detail
