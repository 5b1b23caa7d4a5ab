#include <gtest/gtest.h>

#include <csignal>
#include <troupe/version.hpp>

#include "support/broker.hpp"
#include "support/files.hpp"

namespace troupe::test {
namespace {

using Words = std::vector<std::string>;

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

Finished run_out_of_time(Words command, const std::string& flag, const std::string& expected) {
  Finished finished;
  command.insert(command.end(), {flag, ""});
  with_enough_time(expected, [&](std::chrono::milliseconds time) {
    command.back() = std::to_string(time.count()) + "ms";
    finished = run(command);
    return finished.err;
  });
  return finished;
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
  const std::string advice = "no node hosts the actor type Authenticator; start a troupe-node";
  const Words command = {program("warehouse"), "--bus", broker.url(), "--sessions", "500"};
  expect_one_line(run_out_of_time(command, "--deadline", advice), "nobody took role A of Purchase",
                  advice);
}

TEST(Programs, AnUnreachableBrokerIsNamed) {
  const std::string url = "tcp://127.0.0.1:" + std::to_string(free_port());
  expect_one_line(run_out_of_time(warehouse_node(url, {}), "--connect-timeout", "troupe-broker"),
                  url, "troupe-broker");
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
  const std::string foreign = build_path("lib/libon_other_runtime.so");
  expect_one_line(load(foreign), "was built for Troupe 99.0, and", "rebuild it");
  const TemporaryFolder folder;
  for (const std::size_t size : {0, 30, 64, 200}) {
    expect_one_line(load(folder.write("cut.so", read_bytes(foreign).substr(0, size))),
                    "cannot load", "give --load");
  }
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
