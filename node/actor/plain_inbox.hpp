#pragma once

#include "actor/actor_table.hpp"
#include "wire/records.hpp"

namespace troupe::detail {

/// Hands plain messages to one thread's actors, and knows how many wait.
class PlainInbox {
 public:
  explicit PlainInbox(ActorTable& actors) : actors_(actors) {}

  void receive(const PlainRecord& record, const std::string& sender_address);
  /// Whether they have piled up so that the thread should take in no more for now.
  [[nodiscard]] bool is_swamped() const;

 private:
  void count_undeliverable(std::string_view label, std::string_view why);

  ActorTable& actors_;
  const Ref<Tally> backlog_bytes_ = new Tally;
};

}  // namespace troupe::detail
