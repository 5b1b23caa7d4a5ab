#pragma once

#include "src/amqp/methods.hpp"
#include "src/amqp/settings.hpp"

namespace troupe::bus::amqp {

/// How queues must be declared on one server.
struct Dialect {
  /// From 4.0 a cluster may run on Khepri, which keeps the queues of a member that is lost. They
  /// take no messages and cannot be declared, and an exclusive one cannot even be deleted.
  bool may_keep_lost_queues = false;
  /// From 4.3 a queue must be durable or exclusive. Before, it is transient if the server allows,
  /// since clients of Troupe 0.1.0 can share no other kind.
  bool needs_durable_queues = false;

  /// Of a connection that has logged in.
  static Dialect of(amqp_connection_state_t socket, const AmqpSettings& settings);
  /// Takes the reason for which a server closed a connection, so that the next may do better.
  static void learn(const Failure& failure, const AmqpSettings& settings);
};

}  // namespace troupe::bus::amqp
