#include "net/mailbox_route.hpp"

#include <utility>

namespace troupe::detail {

MailboxRoute::MailboxRoute(Mailbox& mailbox, Receiver receive)
    : mailbox_(mailbox), receive_(std::move(receive)) {}

std::string& MailboxRoute::place_for(const SessionId& /*stream*/, std::size_t /*payload_bytes*/) {
  return batch_;
}

bool MailboxRoute::has_full_batch() const { return batch_.size() >= kBatchBytes; }

bool MailboxRoute::transmit() {
  if (batch_.empty()) return false;
  const std::size_t bytes = batch_.size();
  backlog_bytes_ += bytes;
  const bool is_posted = mailbox_.post_traffic([this, records = std::exchange(batch_, {})] {
    backlog_bytes_ -= records.size();
    receive_(records);
  });
  if (!is_posted) backlog_bytes_ -= bytes;
  return false;
}

bool MailboxRoute::is_congested(std::size_t /*payload_bytes*/) const {
  return backlog_bytes_.load(std::memory_order_relaxed) > kCongestedBytes;
}

}  // namespace troupe::detail
