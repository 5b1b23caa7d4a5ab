#include "examples/on_a_bus.hpp"

namespace troupe::test {

INSTANTIATE_TEST_SUITE_P(ZeroMq, OnABus,
                         testing::Values(Arrangement{
                             "broker", [](auto& broker) { return broker.emplace().url(); }}),
                         testing::PrintToStringParamName());

}  // namespace troupe::test
