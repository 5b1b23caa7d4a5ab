#include <csignal>

#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

TEST_P(OnABus, ChatKeepsRoomsApart) {
  start_node("chat");
  Process ann(command("chat", {"ann", "tea"}));
  ann.wait_for("* ann opened and moderates tea");
  Process bob(command("chat", {"bob", "tea"}));
  Process cy(command("chat", {"cy"}));
  ann.wait_for("* bob joined tea");
  cy.wait_for("* cy opened and moderates lobby");

  ann.type("one lump or two?\r\n/who\n/rooms\n");
  EXPECT_EQ(bob.wait_for("<ann> "), "one lump or two?");
  EXPECT_EQ(ann.wait_for("* in tea: "), "@ann bob");
  EXPECT_EQ(ann.wait_for("* rooms: "), "lobby(1) tea(2)");

  cy.type("/join tea\nclear\x1b[2J\xC2\x9B th\xC3\xA9\n/rooms\nlast words");
  cy.close_input();
  EXPECT_EQ(bob.wait_for("<cy> "), "clear?[2J? th\xC3\xA9");
  EXPECT_EQ(bob.wait_for("<cy> ", 2), "last words");
  bob.wait_for("* cy left");
  const Finished finished = cy.wait();
  EXPECT_EQ(finished.code, 0) << finished.err;
  EXPECT_CONTAINS(finished.out, "* rooms: tea(3)\n");
  EXPECT_FALSE(contains(finished.out, "lump"));

  const Finished twin = run(command("chat", {"ann", "tea"}));
  EXPECT_EQ(twin.code, 1);
  EXPECT_CONTAINS(twin.err, "the name ann is taken in tea");

  ann.signal(SIGINT);
  EXPECT_EQ(ann.wait().code, 0);
  bob.wait_for("* bob is now the moderator");
}

TEST_P(OnABus, ChatGrantsPrivilegesOnlyToModerators) {
  Process& server = start_node("chat");
  Process ann(command("chat", {"ann"}));
  ann.wait_for("opened and moderates");
  Process bob(command("chat", {"bob"}));
  bob.type("/kick ann\n/topic mutiny\n/promote bob\n/who\n");
  EXPECT_EQ(bob.wait_for("* in lobby: "), "@ann bob");
  for (const std::string privilege : {"kick", "topic", "promote"}) {
    EXPECT_CONTAINS(bob.output(), "! refused: /" + privilege + " needs the Moderator role");
  }

  ann.type("/topic scones\n/kick nobody\n/promote bob\n");
  EXPECT_EQ(bob.wait_for("set the topic: "), "scones");
  ann.wait_for("* there is no nobody here");
  bob.wait_for("* ann made bob a moderator");
  bob.type("/kick ann\n");
  ann.wait_for("* bob kicked you out of lobby");

  // Coming back does not bring the privilege back.
  ann.type("unfair\n/join lobby\n/kick bob\n");
  ann.wait_for("! you are in no room");
  EXPECT_EQ(ann.wait_for("* the topic is: "), "scones");
  ann.wait_for("! refused: /kick");

  EXPECT_EQ(server.stop().code, 0);
  const Finished finished = bob.wait();
  EXPECT_EQ(finished.code, 1);
  EXPECT_CONTAINS(finished.err, "the server is shutting down");
  EXPECT_FALSE(contains(finished.out, "unfair"));
}

TEST_P(OnABus, ChatExplainsWhatItCannotSend) {
  start_node("chat");
  const Finished finished =
      run(command("chat", {"ann"}),
          std::string(100'000, 'a') + "\n/dance\n/join two words\n/who\n/quit\n/rooms\n");
  EXPECT_EQ(finished.code, 0) << finished.err;
  EXPECT_CONTAINS(finished.out, "! not sent: a line holds 2000 bytes at most\n");
  EXPECT_CONTAINS(finished.out, "! commands: ");
  EXPECT_CONTAINS(finished.out, "! the name of a person or a room is one word");
  EXPECT_CONTAINS(finished.out, "* in lobby: @ann\n");
  EXPECT_FALSE(contains(finished.out, "* rooms:"));
}

}  // namespace
}  // namespace troupe::test
