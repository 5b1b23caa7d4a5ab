#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

void expect_all_worked_and_saw_no_violation(std::list<Process>& nodes) {
  for (Process& node : nodes) {
    EXPECT_EQ(node.stop().code, 0);
    const std::string summary = node.wait_for("stopped after ");
    EXPECT_GT(std::stoi(summary), 0);
    EXPECT_CONTAINS(summary, " and 0 violations");
  }
}

TEST_P(OnABus, SavinaRunsOnTwoNodes) {
  start_node("savina");
  start_node("savina");
  const std::vector<std::pair<Words, std::string>> runs = {
      {{"pingpong", "--n", "100"}, "100"},
      {{"pingpong", "--n", "20", "--flat"}, "20"},
      {{"ring", "--n", "257"}, "257"},
      {{"counting", "--n", "50000"}, "50000"},
      {{"kfork", "--n", "100"}, "6000"},
      {{"fork-create", "--n", "500"}, "500"},
      {{"fibonacci", "--n", "12"}, "144"},
      {{"chameneos", "--n", "1000"}, "2000"},
      {{"big", "--n", "20"}, "2400"},
      {{"dictionary", "--n", "50"}, "1000"},
      {{"sorted-list", "--n", "50"}, "1000"},
      {{"bounded-buffer", "--n", "20"}, "800"},
      {{"philosophers", "--n", "20"}, "400"},
      {{"barber", "--n", "50"}, "50"},
      {{"smokers", "--n", "100"}, "100"},
      {{"logistic-map", "--n", "50"}, "6.4639065825"},
      {{"banking", "--n", "300", "--actors", "50"}, "300"}};
  for (const auto& [arguments, result] : runs) {
    const Finished finished = run(command("savina", arguments));
    EXPECT_EQ(finished.last_line(), "result: " + result) << arguments[0] << ": " << finished.err;
    EXPECT_EQ(finished.code, 0) << arguments[0];
  }
  expect_all_worked_and_saw_no_violation(nodes);
}

// Above, the first invitation of each type goes to the same node, so a pair need not be parted.
TEST_P(OnABus, SavinaPairsRunOnANodeEach) {
  start_node("savina", {"pingpong.Ping", "counting.Producer"});
  start_node("savina", {"pingpong.Pong", "counting.Counter"});
  EXPECT_EQ(run(command("savina", {"pingpong", "--n", "100"})).out, "result: 100\n");
  EXPECT_EQ(run(command("savina", {"pingpong", "--n", "20", "--flat"})).out, "result: 20\n");
  EXPECT_EQ(run(command("savina", {"counting", "--n", "50000"})).out, "result: 50000\n");
  expect_all_worked_and_saw_no_violation(nodes);
}

TEST_P(OnABus, WordCountRunsOnTwoNodes) {
  start_node("wordcount");
  start_node("wordcount");
  // More than the credit of two reducers, so the mapper has to wait for them.
  std::string text;
  for (int line = 0; line < 200'000; ++line) text += "to be or not to be\n";
  const TemporaryFolder folder;
  const Finished finished =
      run(command("wordcount", {folder.write("text", text), "--reducers", "2"}));
  EXPECT_EQ(finished.out, "be\t400000\nto\t400000\nnot\t200000\nor\t200000\n") << finished.err;
  expect_all_worked_and_saw_no_violation(nodes);
}

TEST_P(OnABus, WarehouseRunsOnTwoNodes) {
  start_node("warehouse");
  start_node("warehouse");
  const Finished finished = run(command("warehouse", {"--sessions", "100"}));
  EXPECT_EQ(finished.last_line(), "100 completed, 0 failed") << finished.err;
  expect_all_worked_and_saw_no_violation(nodes);
}

}  // namespace
}  // namespace troupe::test
