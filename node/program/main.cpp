#include <fmt/core.h>

#include <algorithm>
#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/node.hpp>
#include <troupe/stop_signal.hpp>

#include "program/actor_library.hpp"
#include "program/services.hpp"

namespace troupe {
namespace {

struct NodeArguments {
  NodeOptions options;
  std::vector<std::string> libraries;
  std::vector<std::string> hosted;
  ServiceOptions services;
};

std::vector<detail::ActorType> chosen_types(const NodeArguments& arguments) {
  std::vector<detail::ActorType> chosen;
  std::vector<std::string> names;
  for (const std::string& path : arguments.libraries) {
    for (detail::ActorType& type : load_actor_library(path)) {
      names.push_back(type.name);
      if (arguments.hosted.empty() || std::ranges::count(arguments.hosted, type.name) > 0) {
        chosen.push_back(std::move(type));
      }
    }
  }
  for (const std::string& name : arguments.hosted) {
    if (std::ranges::count(names, name) > 0) continue;
    throw Error(fmt::format("no loaded library has the actor type {}{}; give --host one of {}",
                            name, text::suggestion(name, names), text::join(names, ", ")));
  }
  return chosen;
}

int run_node(NodeArguments& arguments) {
  const StopSignal& stop = StopSignal::instance();
  if (arguments.libraries.empty() && arguments.services.protocol_folder.empty()) {
    throw UsageError("--load is required, unless the node only has --serve-protocols");
  }
  arguments.options.bus.cancelled = [&] { return stop.raised(); };
  try {
    const auto protocol_server = share_protocols(arguments.services, arguments.options.bus);
    std::vector<detail::ActorType> types = chosen_types(arguments);
    Node node(arguments.options);
    const auto metrics = serve_node_metrics(arguments.services, node);
    node.stop_on_signal();
    std::vector<std::string> names;
    for (detail::ActorType& type : types) {
      names.push_back(type.name);
      node.add(std::move(type));
    }
    if (node.embedded()) log::warn("no other program can reach this node; give it --bus URL");
    log::info(fmt::format("node {} hosts {}: ready", node.name(),
                          names.empty() ? "no actors" : text::join(names, ", ")));
    stop.wait();
    log::info(fmt::format("stopping: sessions have {} to finish",
                          text::format_duration(arguments.options.drain_timeout)));
    node.stop();
    const NodeCounters counters = node.counters();
    log::info(fmt::format("stopped after {} roles and {} violations", counters.roles_started,
                          counters.violations));
  } catch (const Error&) {
    if (!stop.raised()) throw;
  }
  return 0;
}

}  // namespace
}  // namespace troupe

int main(int argc, char** argv) {
  troupe::NodeArguments arguments;
  troupe::CommandLine program("troupe-node", "Hosts the actor types of shared libraries on a bus");
  program.option("--load", arguments.libraries, "An actor library").setting();
  program.option("--host", arguments.hosted, "Host only this actor type").setting();
  troupe::add_service_flags(program, arguments.services);
  troupe::add_node_flags(program, arguments.options);
  program.action([&] { return troupe::run_node(arguments); });
  return program.run(argc, argv);
}
