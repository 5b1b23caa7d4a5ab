#include "src/amqp/rescue.hpp"

#include <troupe/clock.hpp>
#include <utility>

namespace troupe::bus::amqp {

void Rescue::watch(std::string queue) {
  queue_ = std::move(queue);
  postpone();
}

// All the queue's consumers hang at once. With different delays, the first frees the others.
void Rescue::postpone() { due_ = now() + Milliseconds(500 + system_random().next() % 1000); }

std::vector<Method> Rescue::begin() {
  awaits_answer_ = true;
  std::vector<Method> methods;
  if (!std::exchange(has_channel_, true)) methods.push_back(open_channel(kRescueChannel));
  methods.push_back(delete_unused_queue(queue_, kRescueChannel));
  return methods;
}

Method Rescue::on_method(const amqp_method_t& method) {
  if (method.id == AMQP_CHANNEL_OPEN_OK_METHOD) return nullptr;
  awaits_answer_ = false;
  if (due_) postpone();
  if (method.id != AMQP_CHANNEL_CLOSE_METHOD) return nullptr;
  has_channel_ = false;
  return confirm_close(kRescueChannel);
}

}  // namespace troupe::bus::amqp
