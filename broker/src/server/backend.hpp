#pragma once

#include <poll.h>

#include <span>
#include <string>
#include <vector>

#include "src/circuit.hpp"

namespace troupe::bus {

/// What does the routing behind troupe-broker: its own exchanges, or RabbitMQ.
class Backend {
 public:
  virtual ~Backend() = default;

  /// The identity of clients when the broker has no keys.
  [[nodiscard]] virtual std::string keyless_identity() const = 0;
  /// Gives the sink `welcome` or `goodbye`, now or from `serve`. The address must be free. The
  /// attachment is not given `report`, and must go before the sink and the backend.
  virtual std::unique_ptr<Attachment> attach(const std::string& address, Sink& sink) = 0;
  /// Fills in the arrangement and the exchanges.
  virtual void describe(BusReport& report) const = 0;
  /// The bytes of requests that it has not carried out yet.
  [[nodiscard]] virtual std::size_t backlog_bytes() const { return 0; }

  /// Appends the descriptors to sleep on, and returns the longest time to sleep.
  virtual Milliseconds watch(std::vector<pollfd>& /*descriptors*/) { return kForever; }
  /// Takes those descriptors back, after the sleep.
  virtual void serve(std::span<const pollfd> /*descriptors*/) {}
};

std::unique_ptr<Backend> make_memory_backend(const Quota& quota);

}  // namespace troupe::bus
