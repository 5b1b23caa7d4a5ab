#include <deque>
#include <iostream>
#include <troupe/command_line.hpp>
#include <troupe/node.hpp>
#include <troupe/stop_signal.hpp>

#include "program.hpp"

namespace {

int run_program(const savina::Program& program, const savina::Settings& settings,
                troupe::NodeOptions options) {
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  options.bus.cancelled = [&] { return stop.raised(); };
  troupe::Node node(std::move(options));
  node.stop_on_signal();
  if (node.embedded()) program.host(node);
  const savina::Result result = program.run(node, settings);
  if (!result.remark.empty()) std::cout << result.remark << '\n';
  std::cout << "result: " << result.value << '\n';
  return 0;
}

void add_flags(troupe::CommandLine& command, const savina::Program& program,
               savina::Settings& settings) {
  settings.n = program.n.usual;
  settings.actors = program.actors.usual;
  command.option("--n", settings.n, program.n.meaning).between(1, program.n.most);
  if (program.actors.meaning != nullptr) {
    command.option("--actors", settings.actors, program.actors.meaning)
        .between(2, program.actors.most);
  }
  if (&program == &savina::kPingPong) {
    command.flag("--flat", settings.flat, "Open a session for each round");
  }
  if (&program == &savina::kKFork) {
    command.option("--work", settings.work, "Sines for each message").between(1, 1'000'000);
  }
  command.option("--deadline", settings.deadline, "How long to wait for nodes to take the roles");
}

}  // namespace

int main(int argc, char** argv) {
  troupe::CommandLine command_line(
      "savina",
      "Runs a Savina program: on the nodes that host savina.so, or with no bus by itself");
  troupe::NodeOptions options;
  std::deque<savina::Settings> all_settings;
  for (const savina::Program* program : savina::programs()) {
    troupe::CommandLine& command = command_line.subcommand(program->name, program->summary);
    savina::Settings& settings = all_settings.emplace_back();
    add_flags(command, *program, settings);
    troupe::add_node_flags(command, options);
    command.action([&, program] { return run_program(*program, settings, options); });
  }
  return command_line.run(argc, argv);
}
