#include <array>
#include <deque>
#include <iostream>
#include <troupe/command_line.hpp>
#include <troupe/stop_signal.hpp>

#include "Warehouse.hpp"
#include "actors.hpp"

namespace {

struct Arguments {
  troupe::NodeOptions node;
  std::size_t sessions = 10;
  std::size_t in_flight = 100;
  std::chrono::milliseconds deadline{10'000};
  bool cheat = false;
};

troupe::Session start_purchase(troupe::Node& node, const Arguments& arguments, std::size_t number) {
  constexpr std::array kErrands = {"buy", "ask", "buy", "buy", "leave"};
  constexpr std::array kProducts = {"tea", "coffee", "cocoa"};
  const char* errand = arguments.cheat ? "cheat" : kErrands[number % kErrands.size()];
  troupe::Cast cast = {
      troupe::Player("Buyer", "Customer")
          .with("user" + std::to_string(number), errand, kProducts[number % kProducts.size()]),
      {"Seller", "Warehouse"},
      {"Auth", "Authenticator"}};
  cast.deadline = arguments.deadline;
  return node.create<Purchase>(cast);
}

int run_purchases(Arguments& arguments) {
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  arguments.node.bus.cancelled = [&] { return stop.raised(); };
  troupe::Node node(arguments.node);
  node.stop_on_signal();
  if (node.embedded()) host_warehouse(node);

  std::deque<troupe::Session> running;
  std::size_t started = 0;
  std::size_t completed = 0;
  std::size_t failed = 0;
  bool can_cast = true;
  while (true) {
    while (started < arguments.sessions && running.size() < arguments.in_flight && can_cast &&
           !stop.raised()) {
      running.push_back(start_purchase(node, arguments, started++));
    }
    if (running.empty()) break;
    const troupe::Outcome outcome = running.front().wait();
    running.pop_front();
    ++(outcome.ok() ? completed : failed);
    if (outcome.ok()) continue;
    // If nobody takes a role, every other purchase would wait for the same answer.
    if (can_cast)
      std::cerr << "warehouse: " << troupe::SessionFailed(*outcome.failure).what() << '\n';
    can_cast &= outcome.failure->cause != troupe::Failure::Cause::not_cast;
  }
  std::cout << completed << " completed, " << failed << " failed\n";
  return completed == arguments.sessions ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  Arguments arguments;
  troupe::CommandLine program(
      "warehouse",
      "Runs purchases: against the nodes that host warehouse.so, or with no bus by itself");
  program.option("--sessions", arguments.sessions, "How many purchases to run");
  program.option("--in-flight", arguments.in_flight, "How many to run at once")
      .between(1, 1'000'000);
  program.option("--deadline", arguments.deadline, "How long to wait for a node to take a role");
  program.flag("--cheat", arguments.cheat, "Make each buyer buy without logging in");
  troupe::add_node_flags(program, arguments.node);
  program.action([&] { return run_purchases(arguments); });
  return program.run(argc, argv);
}
