#pragma once

#include <troupe/error.hpp>

#include "src/amqp/methods.hpp"
#include "src/amqp/settings.hpp"

namespace troupe::bus::amqp {

/// A fault of the settings, which another try at the same member will not cure.
class Rejected : public Error {
 public:
  using Error::Error;
};

/// Connects by TCP or TLS, and blocks meanwhile. Throws an Error that says what to do.
Socket open_socket(const AmqpSettings& settings, const AmqpSettings::Member& member);

}  // namespace troupe::bus::amqp
