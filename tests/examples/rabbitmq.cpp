#include "support/rabbitmq.hpp"

#include "examples/on_a_bus.hpp"

namespace troupe::test {

INSTANTIATE_TEST_SUITE_P(
    RabbitMq, OnABus,
    testing::Values(
        Arrangement{"direct", [](auto& /*broker*/) { return RabbitMq::shared().fresh_url(); }},
        Arrangement{"bridge",
                    [](auto& broker) {
                      return broker.emplace(Words{"--amqp", RabbitMq::shared().fresh_url()}).url();
                    }}),
    testing::PrintToStringParamName());

}  // namespace troupe::test
