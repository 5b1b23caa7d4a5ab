#include "actor/plain_inbox.hpp"

#include <fmt/core.h>

#include <bit>
#include <troupe/detail/log.hpp>

#include "base/clean_text.hpp"

namespace troupe::detail {

void PlainInbox::receive(const PlainRecord& record, const std::string& sender_address) {
  ActorCell* const actor = actors_.find(record.actor);
  if (actor == nullptr) return count_undeliverable(record.label, "its actor has gone");
  PlainMessage message{{}, std::string(record.label), std::string(record.payload.bytes)};
  if (record.sender != 0) {
    message.sender = {sender_address, record.sender, std::string(record.sender_type)};
  }
  Charge charge(*backlog_bytes_, 4 * sizeof message + message.label.size() +
                                     message.sender.type.size() + message.encoded_payload.size());
  auto hand_over = [this, actor, message = std::move(message)] {
    if (actor->has_quit()) return count_undeliverable(message.label, "its actor has gone");
    if (actors_.context().scheduler().closed()) {
      return count_undeliverable(message.label, "the node has stopped");
    }
    actor->object().receive(message);
  };
  actor->post(std::move(hand_over), std::move(charge));
}

// With no task ready, the messages wait for some `started`, which may in turn wait for the bus.
bool PlainInbox::is_swamped() const {
  constexpr std::size_t kMostWhileBusy = std::size_t{8} << 20U;
  constexpr std::size_t kMostWhileIdle = std::size_t{256} << 20U;
  const std::size_t bytes = backlog_bytes_->total();
  return bytes > kMostWhileBusy &&
         (bytes > kMostWhileIdle || actors_.context().scheduler().has_ready());
}

void PlainInbox::count_undeliverable(std::string_view label, std::string_view why) {
  const std::uint64_t count = ++actors_.context().counters().undeliverable;
  if (!std::has_single_bit(count)) return;
  log::warn(fmt::format("dropped the plain message {}: {} ({} so far)", clean_text(label, 64), why,
                        count));
}

}  // namespace troupe::detail
