#include <gtest/gtest.h>

#include <set>
#include <troupe/bus.hpp>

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

}  // namespace
}  // namespace troupe::test
