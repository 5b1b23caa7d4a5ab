#include "src/amqp/amqp.hpp"

namespace troupe::bus {

constexpr const char* kNoAmqp =
    "this build has no RabbitMQ support; install librabbitmq-dev and build with -DTROUPE_AMQP=ON";

std::unique_ptr<Bus> connect_amqp(const BusOptions& /*options*/) { throw Error(kNoAmqp); }

std::unique_ptr<Backend> make_bridge(const BusOptions& /*options*/, const Quota& /*quota*/) {
  throw Error(kNoAmqp);
}

}  // namespace troupe::bus
