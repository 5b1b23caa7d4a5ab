#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

TEST(ChatLimits, ATerminalThatStopsReadingIsCutOffAndHoldsUpNobody) {
  Broker broker;
  Process server(
      {program("troupe-node"), "--bus", broker.url(), "--load", build_path("lib/troupe/chat.so")});
  server.wait_for("ready");
  Process ann({program("chat"), "ann", "--bus", broker.url()});
  ann.wait_for("opened and moderates");
  const TemporaryFolder folder;
  Process bob({"sh", "-c", R"(mkfifo "$0" && exec "$@" 1<>"$0")", folder.path() + "/unread",
               program("chat"), "bob", "--bus", broker.url()});
  ann.wait_for("* bob joined");

  // More than the pipe, the credit and the server's backlog hold together.
  for (int line = 0; line < 1800; ++line) ann.type(std::string(2000, 'a') + "\n");
  ann.type("/who\n");
  EXPECT_EQ(ann.wait_for("* in lobby: "), "@ann");
  ann.wait_for("* bob was cut off");
}

}  // namespace
}  // namespace troupe::test
