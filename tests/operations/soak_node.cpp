// The node of the soak runs. It reads commands from standard input, one JSON object a line:
//   {"run": {...}}    creates sessions of Numbers, and plays their sources; see `Run`
//   {"allow": N}      lets each source send, or the authenticators answer, N messages in all
//   {"compute": true} makes the next sink that reads hold its thread, until {"compute": false}
//   {"status": true}  prints the counts as JSON

#include <atomic>
#include <iostream>
#include <thread>
#include <troupe/command_line.hpp>

#include "Numbers.hpp"
#include "Warehouse.hpp"

namespace {

using namespace std::chrono_literals;
using Count = std::atomic<std::int64_t>;

Count allowed{0}, sent{0}, seen{0}, logins{0}, invited{0}, completed{0}, failed{0};
std::atomic<bool> computing{false};

void say(const std::string& line) { std::cout << line + '\n' << std::flush; }

void wait_until_allowed(troupe::Role& role, std::int64_t number) {
  while (number >= allowed) role.sleep(20ms);
}

/// `skipped` is a number to leave out, which shows that the sink would notice.
void play_source(Numbers::Source& c, std::int64_t messages, std::int64_t filler_bytes,
                 std::int64_t skipped) {
  const std::string filler(filler_bytes, '.');
  for (std::int64_t number = 0; number < messages; ++number) {
    wait_until_allowed(c, number);
    if (number != skipped) c.Sink.item(number, filler);
    ++sent;
  }
  c.Sink.end();
  const std::int64_t total = c.receive<Numbers::Sink::total>().count;
  if (total != messages) c.cancel("the sink counted " + std::to_string(total));
}

class Counter : public troupe::Actor<Counter, Numbers::Sink> {
 public:
  Counter() { ++invited; }

  void start(Numbers::Sink& /*c*/, std::int64_t pause_ns) { pause_ = pause_ns * 1ns; }

  void on(Numbers::Sink& c, const Numbers::Source::item& m) {
    if (m.number != due_) {
      return c.cancel(std::to_string(m.number) + " came when " + std::to_string(due_) + " was due");
    }
    ++due_;
    ++seen;
    if (computing) say("computing");
    while (computing) std::this_thread::sleep_for(10ms);
    owed_ += pause_;
    if (owed_ >= 1ms) c.sleep(std::exchange(owed_, {}));
  }

  void on(Numbers::Sink& c, Numbers::Source::end /*m*/) { c.Source.total(due_); }

 private:
  std::int64_t due_ = 0;
  troupe::Duration pause_{}, owed_{};
};

/// Stands in for Warehouse's Authenticator, so that `allow` paces the purchases.
void play_auth(Purchase::Auth& c) {
  const std::string token = "token-for-" + c.receive<Purchase::Seller::login>().user;
  wait_until_allowed(c, logins++);
  c.Buyer.auth(token);
  c.Seller.auth(token);
  ++seen;
}

/// Keeps `at_once` sessions open until `sessions` have been created, or they have failed.
class Run : public std::enable_shared_from_this<Run> {
 public:
  Run(troupe::Node& node, const troupe::Value& plan)
      : node_(node),
        left_(plan["sessions"].as_int()),
        cast_{troupe::Player("Source", "Source")
                  .with(plan["messages"], plan["filler_bytes"], plan["skipped"])
                  .here(),
              troupe::Player("Sink", plan["sink"].as_string()).with(plan["pause_ns"])} {
    cast_.deadline = 120s;
  }

  void create_next() {
    if (left_-- <= 0) return;
    node_.create<Numbers>(cast_).then([self = shared_from_this()](const troupe::Outcome& outcome) {
      if (outcome.ok()) {
        ++completed;
        return self->create_next();
      }
      say("failure " + std::string(name_of(outcome.failure->cause)) + ": " +
          outcome.failure->message);
      ++failed;
    });
  }

 private:
  troupe::Node& node_;
  Count left_;
  troupe::Cast cast_;
};

void obey(troupe::Node& node, const troupe::Value& command) {
  const auto& [key, value] = command.as_map().at(0);
  const std::string& verb = key.as_string();
  if (verb == "allow") {
    allowed = value.as_int();
  } else if (verb == "compute") {
    computing = value.as_bool();
  } else if (verb == "run") {
    const auto run = std::make_shared<Run>(node, value);
    for (std::int64_t open = 0; open < value["at_once"].as_int(); ++open) run->create_next();
  } else {
    const troupe::NodeCounters counters = node.counters();
    const troupe::Value status =
        troupe::Value::Map{{"sent", sent.load()},       {"read", seen.load()},
                           {"invited", invited.load()}, {"completed", completed.load()},
                           {"failed", failed.load()},   {"sessions", counters.sessions},
                           {"actors", counters.actors}, {"resent", counters.frames_resent}};
    say("status " + status.to_json());
  }
}

}  // namespace

int main(int argc, char** argv) {
  troupe::NodeOptions options;
  std::string sink;
  bool authenticates = false;
  troupe::CommandLine program("soak-node", "Sends and checks numbered messages for scripts/soak");
  program.option("--sink", sink, "Host sinks, under this type name");
  program.flag("--authenticator", authenticates, "Host Warehouse's Authenticator");
  troupe::add_node_flags(program, options);
  program.action([&] {
    troupe::Node node(options);
    if (!sink.empty()) node.host<Counter>(sink);
    if (authenticates) node.host("Authenticator", play_auth);
    if (sink.empty() && !authenticates) node.host("Source", play_source);
    say("ready");
    for (std::string line; std::getline(std::cin, line);)
      obey(node, troupe::Value::from_json(line));
    return 0;
  });
  return program.run(argc, argv);
}
