#include <troupe/command_line.hpp>
#include <troupe/stop_signal.hpp>

#include "client.hpp"
#include "keyboard.hpp"
#include "server.hpp"

namespace chat {
namespace {

constexpr std::size_t kLongestLine = 2000;
constexpr const char* kHelp =
    "commands: /who /rooms /join ROOM /quit; for moderators: /topic TEXT /kick NAME /promote NAME";

struct Arguments {
  troupe::NodeOptions node;
  std::string person;
  std::string room = "lobby";
  std::chrono::milliseconds deadline{10'000};
};

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string::npos) return "";
  return text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

void obey(Client& client, const std::string& line) {
  if (!line.starts_with('/')) return client.talk("say", line);
  const std::string command = line.substr(1, line.find_first_of(" \t") - 1);
  const std::string text = trimmed(line.substr(1 + command.size()));
  if (command == "who" || command == "rooms") {
    client.talk(command, "");
  } else if (!text.empty() && (command == "topic" || command == "kick" || command == "promote")) {
    client.moderate(command, text);
  } else if (!text.empty() && command == "join") {
    if (const auto refusal = client.enter(text)) show("! " + *refusal);
  } else {
    show(std::string(command == "help" ? "* " : "! ") + kHelp);
  }
}

int run_chat(Arguments& arguments) {
  Keyboard keyboard(kLongestLine);
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  arguments.node.bus.cancelled = [&] { return stop.raised(); };
  troupe::Node node(arguments.node);
  if (node.embedded()) {
    show("* with no --bus, you have this server to yourself");
    host_server(node);
  }

  Client client(node, arguments.person, arguments.deadline, [&] { keyboard.hang_up(); });
  if (const auto refusal = client.enter(arguments.room)) throw troupe::Error(*refusal);
  while (const std::optional<std::string> typed = keyboard.next_line()) {
    const std::string line = trimmed(*typed);
    if (line == "/quit") break;
    if (typed->size() > kLongestLine) {
      show("! not sent: a line holds " + std::to_string(kLongestLine) + " bytes at most");
    } else if (!line.empty()) {
      obey(client, line);
    }
  }
  client.leave();
  return 0;
}

}  // namespace
}  // namespace chat

int main(int argc, char** argv) {
  chat::Arguments arguments;
  arguments.node.threads = 1;
  troupe::CommandLine program("chat",
                              "Joins a chat room on the node that hosts chat.so. Type /help there");
  program.option("PERSON", arguments.person, "Your name in the room").required();
  program.option("ROOM", arguments.room, "The room, which opens if it is new");
  program.option("--deadline", arguments.deadline, "How long to wait for the server");
  troupe::add_node_flags(program, arguments.node);
  program.action([&] { return chat::run_chat(arguments); });
  return program.run(argc, argv);
}
