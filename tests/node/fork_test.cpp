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

std::string error_in_child(const std::function<void()>& action) {
  const auto attempt = [&]() -> std::string {
    try {
      action();
      return "none";
    } catch (const Error& error) {
      return error.what();
    }
  };
  return Forked(attempt).answer();
}

TEST(Fork, AChildCannotUseItsParentsNodeAndCanDropIt) {
  auto node = std::make_unique<Node>();
  EXPECT_CONTAINS(error_in_child([&] { static_cast<void>(node->counters()); }), "that forked");
  EXPECT_CONTAINS(error_in_child([&] { node->stop_on_signal(); }), "that forked");
  EXPECT_EQ(error_in_child([&] { node.reset(); }), "none");
  EXPECT_EQ(node->counters().sessions, 0U);
}

TEST(Fork, AChildCannotWaitForItsParentsSession) {
  const Protocol idle = Protocol::parse(
      {{"Idle.scr", "global protocol Idle(role A, role B) { late() from A to B; }"}}, "Idle");
  Node node;
  node.host_dynamic("Idler", {{idle, "A"}, {idle, "B"}}, [](Role& c) { c.sleep(Duration::max()); });
  const Session session = node.create(idle);
  session.wait_started();
  EXPECT_CONTAINS(error_in_child([&] { session.wait(); }), "that forked");
  session.cancel("enough");
}

}  // namespace
}  // namespace troupe::test
