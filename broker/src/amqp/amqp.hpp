#pragma once

#include "src/server/backend.hpp"

/// The ways into the RabbitMQ code. In a build without it, both throw an Error that says so.
namespace troupe::bus {

std::unique_ptr<Bus> connect_amqp(const BusOptions& options);

/// Gives each client of a broker its own connection to RabbitMQ. Throws if it cannot connect once.
std::unique_ptr<Backend> make_bridge(const BusOptions& options, const Quota& quota);

}  // namespace troupe::bus
