#include "net/link.hpp"

#include <algorithm>

#include "base/invariant.hpp"

namespace troupe::detail {
namespace {

// A stored frame keeps its kind in its header's place.
FrameKind kind_of(const std::string& frame) { return static_cast<FrameKind>(frame[1]); }

}  // namespace

void Link::begin_frame() {
  if (!open_.empty()) seal();
  open_.swap(spare_);
  // A stream's frames are alike, so this saves growing each by steps.
  open_.reserve(std::min(last_sealed_bytes_, 2 * kFrameBytes) * 9 / 8);
  open_.resize(kLinkHeaderBytes);
  open_[1] = static_cast<char>(FrameKind::data);
  open_is_piece_ = false;
}

std::string& Link::open_piece() {
  begin_frame();
  open_[1] = static_cast<char>(FrameKind::piece);
  open_is_piece_ = true;
  ++pieces_;
  return open_;
}

void Link::seal() {
  last_sealed_bytes_ = open_.size();
  sealed_bytes_ += open_.size();
  unacknowledged_.emplace_back().swap(open_);
}

LinkHeader Link::header(FrameKind kind) const {
  return {kind, epoch_, peer_epoch_, sent_, received_};
}

bool Link::can_send_data() const {
  const bool has_unsent = sent_ < acknowledged_ + unacknowledged_.size() || !open_.empty();
  return has_unsent && in_flight_bytes_ < kWindowBytes;
}

bool Link::has_output() const {
  return wants_resend_ || wants_probe_ || wants_ack_ || owes_answer_ || can_send_data();
}

std::string_view Link::control_frame(FrameKind kind) {
  control_.resize(kLinkHeaderBytes);
  write_link_header(control_.data(), header(kind));
  return control_ += greeting_;
}

std::optional<std::string_view> Link::next_frame() {
  if (!has_output()) return std::nullopt;
  // Every frame carries the acknowledgement.
  wants_ack_ = false;
  received_bytes_ = 0;
  if (std::exchange(wants_resend_, false)) return control_frame(FrameKind::resend);
  if (std::exchange(owes_answer_, false)) return control_frame(FrameKind::ack);
  // A probe follows the data that it asks about, except the first, which greets.
  if (!can_send_data() || (wants_probe_ && highest_sent_ == 0 && !greeting_.empty())) {
    return control_frame(std::exchange(wants_probe_, false) ? FrameKind::probe : FrameKind::ack);
  }
  if (sent_ == acknowledged_ + unacknowledged_.size()) seal();
  std::string& frame = unacknowledged_[sent_++ - acknowledged_];
  resent_ += sent_ <= highest_sent_ ? 1 : 0;
  highest_sent_ = std::max(highest_sent_, sent_);
  in_flight_bytes_ += frame.size();
  write_link_header(frame.data(), header(kind_of(frame)));
  check_invariants();
  return frame;
}

void Link::acknowledge(std::uint64_t sequence) {
  for (; acknowledged_ < std::min(sequence, highest_sent_); ++acknowledged_) {
    std::string& frame = unacknowledged_.front();
    sealed_bytes_ -= frame.size();
    if (acknowledged_ < sent_) in_flight_bytes_ -= frame.size();
    if (kind_of(frame) == FrameKind::piece) --pieces_;
    if (frame.capacity() <= 4 * kFrameBytes) spare_.swap(frame);
    unacknowledged_.pop_front();
    quiet_ticks_ = 0;
    probe_ticks_ = kFirstProbeTicks;
  }
  sent_ = std::max(sent_, acknowledged_);
  check_invariants();
}

void Link::check_invariants() const {
  TROUPE_INVARIANT(acknowledged_ <= sent_ && sent_ <= highest_sent_);
  TROUPE_INVARIANT(highest_sent_ <= acknowledged_ + unacknowledged_.size());
  TROUPE_INVARIANT(in_flight_bytes_ <= sealed_bytes_);
  TROUPE_INVARIANT((in_flight_bytes_ == 0) == (sent_ == acknowledged_));
  TROUPE_INVARIANT((sealed_bytes_ == 0) == unacknowledged_.empty());
  TROUPE_INVARIANT(pieces_ <= unacknowledged_.size() + 1);
}

bool Link::receive(const LinkHeader& header, std::size_t frame_bytes) {
  peer_epoch_ = header.epoch;
  acknowledge(header.acknowledged);
  if (header.kind == FrameKind::resend && header.acknowledged == acknowledged_) {
    sent_ = acknowledged_;
    in_flight_bytes_ = 0;
  }
  if (header.kind == FrameKind::probe) {
    (header.sequence > received_ ? wants_resend_ : owes_answer_) = true;
  }
  if (!is_numbered(header.kind)) {
    has_heard_control_ = true;
    is_in_doubt_ &= header.kind == FrameKind::probe;
    return false;
  }
  if (header.sequence <= received_) {
    wants_ack_ = true;
    return false;
  }
  if (header.sequence > received_ + 1) {
    // The frames behind a lost one all show the same gap; one request is enough.
    wants_resend_ |= !std::exchange(gap_reported_, true);
    return false;
  }
  ++received_;
  gap_reported_ = false;
  received_bytes_ += frame_bytes;
  wants_ack_ |= received_bytes_ >= kWindowBytes / 4 || header.kind == FrameKind::piece;
  return true;
}

// Silence brings a probe, not the data again: the peer may only be busy, with the frames waiting.
void Link::tick() {
  wants_ack_ |= received_bytes_ > 0;
  if (!awaits_answer() || ++quiet_ticks_ < probe_ticks_) return;
  wants_probe_ = true;
  quiet_ticks_ = 0;
  probe_ticks_ = std::min(2 * probe_ticks_, kLongestProbeTicks);
}

void Link::probe() {
  wants_probe_ = backlog_bytes() > 0 || awaits_answer();
  quiet_ticks_ = 0;
  probe_ticks_ = kFirstProbeTicks;
}

void Link::verify() {
  is_in_doubt_ = true;
  probe();
}

}  // namespace troupe::detail
