#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "net/route.hpp"
#include "scheduler/mailbox.hpp"

namespace troupe::detail {

/// The way to a scheduler thread of the same node, which needs no bus and loses nothing.
class MailboxRoute final : public Route {
 public:
  using Receiver = std::function<void(std::string_view records)>;

  /// `receive` runs on the mailbox's thread, for which this route must last.
  MailboxRoute(Mailbox& mailbox, Receiver receive);

  std::string& place_for(const SessionId& stream, std::size_t payload_bytes) override;
  [[nodiscard]] bool has_full_batch() const override;
  bool transmit() override;
  [[nodiscard]] bool is_congested(std::size_t payload_bytes) const override;

 private:
  Mailbox& mailbox_;
  const Receiver receive_;
  std::string batch_;
  std::atomic<std::size_t> backlog_bytes_{0};
};

}  // namespace troupe::detail
