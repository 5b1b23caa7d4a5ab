#include "link/link.hpp"

#include <algorithm>

namespace troupe::detail {

void Link::begin_frame() {
  if (!open_.empty()) seal();
  open_.swap(spare_);
  // A stream's frames are alike, so this saves growing each by steps.
  open_.reserve(std::min(last_sealed_bytes_, 2 * kFrameBytes) * 9 / 8);
  open_.resize(kLinkHeaderBytes);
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
  return wants_resend_ || wants_probe_ || wants_ack_ || can_send_data();
}

std::string_view Link::control_frame(FrameKind kind) {
  control_.resize(kLinkHeaderBytes);
  write_link_header(control_.data(), header(kind));
  return control_;
}

std::optional<std::string_view> Link::next_frame() {
  if (!has_output()) return std::nullopt;
  // Every frame carries the acknowledgement.
  wants_ack_ = false;
  received_bytes_ = 0;
  if (std::exchange(wants_resend_, false)) return control_frame(FrameKind::resend);
  if (!can_send_data()) {
    return control_frame(std::exchange(wants_probe_, false) ? FrameKind::probe : FrameKind::ack);
  }
  if (sent_ == acknowledged_ + unacknowledged_.size()) seal();
  std::string& frame = unacknowledged_[sent_++ - acknowledged_];
  resent_ += sent_ <= highest_sent_ ? 1 : 0;
  highest_sent_ = std::max(highest_sent_, sent_);
  in_flight_bytes_ += frame.size();
  write_link_header(frame.data(), header(FrameKind::data));
  return frame;
}

void Link::acknowledge(std::uint64_t sequence) {
  for (; acknowledged_ < std::min(sequence, highest_sent_); ++acknowledged_) {
    std::string& frame = unacknowledged_.front();
    sealed_bytes_ -= frame.size();
    if (acknowledged_ < sent_) in_flight_bytes_ -= frame.size();
    if (frame.capacity() <= 4 * kFrameBytes) spare_.swap(frame);
    unacknowledged_.pop_front();
    quiet_ticks_ = 0;
    probe_ticks_ = kFirstProbeTicks;
  }
  sent_ = std::max(sent_, acknowledged_);
}

bool Link::receive(const LinkHeader& header, std::size_t frame_bytes) {
  peer_epoch_ = header.epoch;
  acknowledge(header.acknowledged);
  if (header.kind == FrameKind::resend && header.acknowledged == acknowledged_) {
    sent_ = acknowledged_;
    in_flight_bytes_ = 0;
  }
  if (header.kind == FrameKind::probe) {
    (header.sequence > received_ ? wants_resend_ : wants_ack_) = true;
  }
  if (header.kind != FrameKind::data) return false;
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
  wants_ack_ |= received_bytes_ >= kWindowBytes / 4;
  return true;
}

// Silence brings a probe, not the data again: the peer may only be busy, with the frames waiting.
void Link::tick() {
  wants_ack_ |= received_bytes_ > 0;
  if (unacknowledged_.empty() || ++quiet_ticks_ < probe_ticks_) return;
  wants_probe_ = true;
  quiet_ticks_ = 0;
  probe_ticks_ = std::min(2 * probe_ticks_, kLongestProbeTicks);
}

void Link::probe() {
  wants_probe_ = backlog_bytes() > 0;
  quiet_ticks_ = 0;
  probe_ticks_ = kFirstProbeTicks;
}

}  // namespace troupe::detail
