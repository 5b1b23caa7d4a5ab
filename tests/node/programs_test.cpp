#include <gtest/gtest.h>

#include <csignal>
#include <troupe/version.hpp>

#include "support/broker.hpp"
#include "support/files.hpp"

namespace troupe::test {
namespace {

std::vector<std::string> warehouse_node(const std::string& bus,
                                        const std::vector<std::string>& types) {
  std::vector<std::string> command = {program("troupe-node"), "--bus", bus, "--load",
                                      build_path("lib/troupe/warehouse.so")};
  for (const std::string& type : types) command.insert(command.end(), {"--host", type});
  return command;
}

void expect_one_line(const Finished& run, const std::string& cause, const std::string& next_step) {
  EXPECT_EQ(run.code, 1);
  EXPECT_CONTAINS(run.err, cause);
  EXPECT_CONTAINS(run.err, next_step);
  EXPECT_EQ(std::count(run.err.begin(), run.err.end(), '\n'), 1) << run.err;
}

TEST(Programs, PingPong) { EXPECT_EQ(run({program("ping-pong")}).out, "hello, world\n"); }

TEST(Programs, WarehouseRunsEmbedded) {
  const Finished finished = run({program("warehouse"), "--sessions", "1000"});
  EXPECT_EQ(finished.last_line(), "1000 completed, 0 failed") << finished.err;
  EXPECT_EQ(finished.code, 0);
  EXPECT_EQ(finished.err, "");
}

TEST(Programs, WarehouseRunsOnNodesAndTwoThatHostCustomersShareEvenly) {
  Broker broker;
  Process store(warehouse_node(broker.url(), {"Warehouse"}));
  Process office(warehouse_node(broker.url(), {"Authenticator", "Shop"}));
  Process east(warehouse_node(broker.url(), {"Customer"}));
  Process west(warehouse_node(broker.url(), {"Customer"}));
  for (Process* node : {&store, &office, &east, &west}) node->wait_for("ready");
  const Finished finished =
      run({program("warehouse"), "--bus", broker.url(), "--sessions", "1000"});
  EXPECT_EQ(finished.last_line(), "1000 completed, 0 failed") << finished.err;
  for (Process* street : {&east, &west}) {
    EXPECT_EQ(street->stop().code, 0);
    EXPECT_NEAR(std::stoi(street->wait_for("stopped after ")), 500, 25);
  }
  store.signal(SIGINT);
  EXPECT_EQ(store.wait().code, 0);
}

TEST(Programs, ARoleThatNobodyHostsIsNamed) {
  Broker broker;
  Process node(warehouse_node(broker.url(), {"Warehouse", "Customer"}));
  node.wait_for("ready");
  expect_one_line(
      run({program("warehouse"), "--bus", broker.url(), "--sessions", "500", "--deadline", "1s"}),
      "nobody took role A of Purchase",
      "no node hosts the actor type Authenticator; start a troupe-node");
}

TEST(Programs, AnUnreachableBrokerIsNamed) {
  const std::string url = "tcp://127.0.0.1:" + std::to_string(free_port());
  std::vector<std::string> command = warehouse_node(url, {});
  command.insert(command.end(), {"--connect-timeout", "200ms"});
  expect_one_line(run(command), url, "troupe-broker");
}

TEST(Programs, AnUnknownActorTypeGetsASuggestion) {
  expect_one_line(run(warehouse_node("local://", {"Custmer"})),
                  "no loaded library has the actor type Custmer", "did you mean Customer?");
}

TEST(Programs, ALibraryThatWillNotLoadIsExplained) {
  const auto load = [](const std::string& path) {
    return run({program("troupe-node"), "--load", path});
  };
  expect_one_line(load("missing.so"), "cannot load missing.so", "give --load");
  expect_one_line(load(build_path("lib/libtroupe-common.so")), "is not an actor library",
                  "TROUPE_LIBRARY");
  expect_one_line(load(build_path("lib/libother_version.so")),
                  std::string("was built for Troupe 99.0.0, and this node is ") + kVersion,
                  "rebuild it");
}

TEST(Programs, EachHasHelpAndAVersionAndRefusesWrongUsage) {
  for (const std::string name : {"troupe", "troupe-node", "troupe-broker", "warehouse"}) {
    EXPECT_EQ(run({program(name), "--version"}).out, name + " " + kVersion + "\n");
    EXPECT_CONTAINS(run({program(name), "--help"}).out, "Usage:");
    EXPECT_EQ(run({program(name), "--frobnicate"}).code, 2);
  }
}

}  // namespace
}  // namespace troupe::test
