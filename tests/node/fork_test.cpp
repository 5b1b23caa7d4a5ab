#include <gtest/gtest.h>

#include <set>
#include <troupe/node.hpp>

#include "support/broker.hpp"
#include "support/forked.hpp"

namespace troupe::test {
namespace {

TEST(Fork, ChildrenOfAConnectedProgramConnectUnderAddressesOfTheirOwn) {
  const Broker broker;
  for (const std::string& url : {broker.url(), std::string("local://family")}) {
    const std::unique_ptr<Bus> parent = connect({url});
    const auto address = [&] { return connect({url})->address(); };
    const std::set<std::string> addresses = {parent->address(), Forked(address).answer(),
                                             Forked(address).answer(), address()};
    EXPECT_EQ(addresses.size(), 4U);
    for (const std::string& each : addresses) {
      EXPECT_EQ(identity_of(each), identity_of(parent->address())) << each;
    }
  }
}

TEST(Fork, AChildCannotUseItsParentsNodeAndCanDropIt) {
  auto node = std::make_unique<Node>();
  const auto use_and_drop = [&]() -> std::string {
    try {
      return std::to_string(node->counters().sessions);
    } catch (const Error& error) {
      node.reset();
      return error.what();
    }
  };
  const auto stop_on_signal = [&]() -> std::string {
    try {
      node->stop_on_signal();
      return "accepted";
    } catch (const Error& error) {
      return error.what();
    }
  };
  EXPECT_CONTAINS(Forked(stop_on_signal).answer(), "belongs to the process that forked");
  EXPECT_CONTAINS(Forked(use_and_drop).answer(), "belongs to the process that forked");
  EXPECT_EQ(node->counters().sessions, 0U);
}

}  // namespace
}  // namespace troupe::test
