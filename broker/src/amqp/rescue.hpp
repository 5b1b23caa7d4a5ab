#pragma once

#include <optional>
#include <string>

#include "src/amqp/methods.hpp"

namespace troupe::bus::amqp {

/// Frees a call that hangs on the queue of a lost cluster member, which Khepri lets it do for a
/// minute. On a channel of its own it deletes the queue unless that has consumers, and the call
/// then makes it anew. Deleting before every call would take new queues from under other clients.
class Rescue {
 public:
  void watch(std::string queue);
  void stop_watching() { due_.reset(); }
  [[nodiscard]] Milliseconds time_until_due() const {
    return due_ && !awaits_answer_ ? time_until(*due_) : kForever;
  }
  /// The methods to write when it is due.
  std::vector<Method> begin();
  /// Takes a method of its channel, and returns the answer if that needs one.
  Method on_method(const amqp_method_t& method);

 private:
  void postpone();

  std::string queue_;
  std::optional<Instant> due_;
  bool has_channel_ = false, awaits_answer_ = false;
};

}  // namespace troupe::bus::amqp
