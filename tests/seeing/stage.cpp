// A node whose roles misbehave on request. It hosts the types that --host names, and runs the
// sessions that standard input asks for, one command a line.

#include <iostream>
#include <map>
#include <sstream>
#include <thread>
#include <troupe/command_line.hpp>
#include <troupe/node.hpp>

namespace {

using namespace std::chrono_literals;
using troupe::Player;
using troupe::Role;

std::map<std::string, troupe::Protocol> protocols;

/// 0 is the manner of play, and 1 the item to ask for.
std::string argument(const Role& role, std::size_t place) {
  const troupe::Value::List arguments = role.arguments();
  return place < arguments.size() ? arguments[place].as_string() : "";
}

std::optional<troupe::Move> own_move(const Role& role) {
  using enum troupe::protocols::ActionKind;
  for (const troupe::Move& move : role.allowed()) {
    if (move.kind == send || move.kind == call || move.kind == introduce) return move;
  }
  return std::nullopt;
}

void make(Role& role, const troupe::Move& move) {
  if (argument(role, 0) == "sleep") role.sleep(1h);
  if (move.kind == troupe::ActionKind::call) {
    role.call(move.label, {Player("Giver").with("defer")});
  } else if (move.kind == troupe::ActionKind::introduce) {
    role.introduce(Player(move.peer));
  } else if (move.text.ends_with("()")) {
    role.send(move.peer, move.label);
  } else {
    role.send(move.peer, move.label,
              {move.label == "ask" ? troupe::Value(argument(role, 1)) : 250});
  }
}

/// For types whose name starts `Direct`.
void play_directly(Role& role) {
  const bool defers = argument(role, 0) == "defer";
  if (defers) role.defer_always();
  while (!role.finished()) {
    const std::optional<troupe::Move> move = own_move(role);
    move && !defers ? make(role, *move) : void(role.receive());
  }
}

/// Plays every role as its start argument says: by default, with the first move allowed.
class Puppet : public troupe::DynamicActor {
 public:
  void started() override {
    if (self().type.starts_with("Lasting")) keep_alive();
  }
  void start(Role& role) override { act(role); }
  void on(Role& role, const troupe::Message& /*message*/) override {
    if (argument(role, 0) == "doze") role.sleep(1h);
    act(role);
  }

  // With `busy`, the actor has a timer that might yet make it send.
  void receive(const troupe::PlainMessage& message) override {
    if (message.label == "busy") after(1h, [] {});
  }

 private:
  void act(Role& role) {
    const std::string manner = argument(role, 0);
    while (const std::optional<troupe::Move> move = own_move(role)) {
      if (manner == "block") std::this_thread::sleep_for(1h);
      if (manner == "work") blocking([] { std::this_thread::sleep_for(1h); });
      if (manner == "cheat") role.send("Buyer", "price", {1});
      if (manner == "await") ask_a_favour(role).wait();
      if (manner == "then") ask_a_favour(role).then([](const troupe::Outcome&) {});
      if (manner == "defer" || manner == "then") return role.defer();
      make(role, *move);
    }
  }

  troupe::Session ask_a_favour(const Role& role) {
    return create(protocols.at("Favour"),
                  {Player("Giver", role.actor_of("Taker")).with("defer"), {"Taker", self()}});
  }
};

void host(troupe::Node& node, const std::string& type) {
  std::vector<troupe::DynamicRole> roles;
  for (const auto& [name, protocol] : protocols) {
    for (const auto& role : protocol.outline().roles) roles.push_back({protocol, role.name});
  }
  if (type.starts_with("Direct")) return node.host_dynamic(type, roles, play_directly);
  node.host_dynamic(type, roles, [] { return std::make_unique<Puppet>(); });
}

/// `Quote Buyer=Customer Seller=Shop:defer`, with `:MANNER:ITEM` optional. A type that starts with
/// `@` is one actor, which later commands can cast again. `#TEXT` is the label.
troupe::Session create(troupe::Node& node, std::istringstream& words,
                       std::map<std::string, troupe::ActorRef>& actors) {
  std::string protocol;
  words >> protocol;
  troupe::Cast cast;
  cast.deadline = 1h;
  for (std::string word; words >> word;) {
    if (word.starts_with('#')) {
      cast.label = word.substr(1);
      continue;
    }
    std::istringstream parts(word);
    std::string role, type, manner, item;
    std::getline(std::getline(parts, role, '='), type, ':');
    std::getline(std::getline(parts, manner, ':'), item);
    Player player = type[0] == '@' ? Player(role, actors.at(type))
                                   : Player(role, type, role == "Clerk" ? 2 : 0);
    cast.players.push_back(std::move(player).with(manner, item.empty() ? "tea" : item));
  }
  return node.create(protocols.at(protocol), cast);
}

void obey(troupe::Node& node) {
  std::map<std::string, troupe::ActorRef> actors;
  std::vector<troupe::Session> sessions;
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words(line);
    std::string verb, result = "ok";
    words >> verb;
    if (verb == "actor") {
      // A session is the way to come by an actor of another node. Its type must start `Lasting`.
      std::string name, type;
      words >> name >> type;
      const troupe::Session session =
          node.create(protocols.at("Favour"), {Player("Giver", type), Player("Taker", type)});
      actors[name] = session.actor("Giver");
      session.check();
    } else if (verb == "cancel") {
      sessions.back().cancel("enough");
      sessions.back().wait();
    } else if (verb == "busy") {
      words >> verb;
      node.send(actors.at(verb), "busy");
    } else {
      std::size_t count = 1;
      if (verb == "many") words >> count;
      sessions.clear();
      for (const auto start = words.tellg(); sessions.size() < count;) {
        words.clear();
        sessions.push_back(
            create(node, static_cast<std::istringstream&>(words.seekg(start)), actors));
        if (verb != "invite" && sessions.size() % 500 == 0) sessions.back().wait_started();
      }
      for (const troupe::Session& session : sessions) {
        if (verb == "run") session.wait();
        if (verb == "start" || verb == "many") session.wait_started();
      }
      result = sessions.back().id().to_string();
    }
    std::cout << "done " << result << std::endl;
  }
}

}  // namespace

int main(int argc, char** argv) {
  troupe::NodeOptions options;
  std::vector<std::string> types;
  std::string file;
  troupe::CommandLine program("stage", "Runs sessions that go wrong on request");
  program.option("FILE", file, "Stuck.scr").required();
  program.option("--host", types, "The name of an actor type to host");
  troupe::add_node_flags(program, options);
  program.action([&] {
    for (const troupe::Protocol& each : troupe::Protocol::load_all(file))
      protocols.emplace(each.name(), each);
    troupe::Node node(options);
    for (const std::string& type : types) host(node, type);
    std::cout << "ready" << std::endl;
    obey(node);
    return 0;
  });
  return program.run(argc, argv);
}
