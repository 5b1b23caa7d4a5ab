#include <fmt/core.h>

#include <troupe/command_line.hpp>
#include <troupe/limits.hpp>

#include "stage.hpp"

namespace bench {
namespace {

enum class Path : std::uint8_t { in_process, broker, rabbitmq };

struct Case {
  const char* name;
  const char* unit;
  const char* summary;
  Path path;
  Sample (*run)(const Settings&);
  const char* counted;
  std::int64_t n;
  std::size_t repeats = 5;
};

constexpr Case kCases[] = {
    {"local-rtt", "µs", "Ping-pong between two actors in one process", Path::in_process, local_rtt,
     "Round trips", 1'000'000},
    {"local-stream", "messages/s", "Counting, in one process", Path::in_process, local_stream,
     "Messages", 5'000'000},
    {"broker-stream", "messages/s", "One way, from node to broker to node", Path::broker,
     broker_stream, "Messages", 2'000'000},
    {"broker-rtt", "µs", "RecPingPong through the broker", Path::broker, broker_rtt, "Round trips",
     4'000},
    {"amqp-stream", "messages/s", "One way through RabbitMQ", Path::rabbitmq, broker_stream,
     "Messages", 1'000'000},
    {"session-open", "sessions/s", "FlatPingPong through the broker, many sessions at once",
     Path::broker, session_open, "Sessions", 40'000},
    {"monitor-step", "ns", "One check at 100, 1,000 and 10,000 states; the value is the last",
     Path::in_process, monitor_step, "Steps at each size", 10'000'000},
    {"monitor-cost", "ratio",
     "Time with monitors over time without, on broker-rtt and local-stream; the value is the last",
     Path::in_process, monitor_cost, "Messages (and a thousandth as many round trips)", 2'000'000},
    {"idle-sessions", "bytes", "Memory for each role of open sessions, with its actor",
     Path::in_process, idle_sessions, "Sessions", 1'000'000, 3},
    {"session-rtt", "µs", "FlatPingPong through the broker, one session at a time", Path::broker,
     session_rtt, "Sessions", 1'500},
    {"plain-rtt", "µs", "Ping-pong between plain actors through the broker", Path::broker,
     plain_rtt, "Round trips", 4'000},
    {"fanout", "messages/s", "One way to each member of a group; counts deliveries", Path::broker,
     fanout, "Messages for each consumer", 100'000},
    {"kfork-threads", "ratio", "The speed of 60 busy workers on two threads over that on one",
     Path::in_process, kfork_threads, "Tasks of 1,000 sines for each worker", 500},
    {"idle-cpu", "% of a core", "What two idle nodes and their broker use together", Path::broker,
     idle_cpu, "Milliseconds to watch", 3'000, 1},
};

struct Arguments {
  Settings settings;
  std::size_t repeats = 0;
};

int run_case(const Case& chosen, Arguments arguments) {
  Settings& settings = arguments.settings;
  if (settings.curve && !settings.bus.empty()) {
    throw troupe::UsageError("--curve is for the broker that a case starts; leave out --bus");
  }
  std::optional<RabbitMq> rabbitmq;
  if (chosen.path == Path::rabbitmq && settings.bus.empty())
    settings.bus = rabbitmq.emplace().url();
  std::vector<double> values;
  while (values.size() < arguments.repeats) {
    const Sample sample = chosen.run(settings);
    print(sample);
    values.push_back(sample.value);
  }
  const double median = percentile(values, 50);
  std::cout << fmt::format(R"({{"case": "{}", "value": {:.{}f}, "unit": "{}"}})", chosen.name,
                           median, median < 1000 ? 4 : 0, chosen.unit)
            << std::endl;
  return 0;
}

void add_case(troupe::CommandLine& program, const Case& added, Arguments& arguments) {
  constexpr std::int64_t kMostMessages = 10'000'000'000;
  troupe::CommandLine& command =
      program.subcommand(added.name, fmt::format("{} ({})", added.summary, added.unit));
  Settings& settings = arguments.settings;
  settings.n = added.n;
  arguments.repeats = added.repeats;
  command.option("--n", settings.n, added.counted).between(1, kMostMessages);
  command.option("--repeats", arguments.repeats, "Runs to take the median of").between(1, 1000);
  command.action([&] { return run_case(added, arguments); });
  if (added.run == monitor_step || added.run == kfork_threads) return;

  command.option("--threads", settings.threads, "For each node; 0 is one for each core")
      .between(0, 1024);
  if (added.run == monitor_cost) return;
  const auto set_monitor = [&settings](const std::string& mode) {
    settings.monitor = mode == "off" ? troupe::MonitorMode::off : troupe::MonitorMode::enforce;
  };
  command.option("--monitor", set_monitor, "The default is enforce").one_of({"enforce", "off"});
  if (added.path == Path::in_process) return;

  command.option("--payload", settings.payload_bytes, "Bytes in each message")
      .between(0, troupe::limits::kPayloadBytes / 2);
  command.option("--bus", settings.bus, "A running bus to use, instead of starting one");
  if (added.path == Path::broker) command.flag("--curve", settings.curve, "Encrypt with CURVE");
  if (added.run == session_open) {
    command.option("--in-flight", settings.in_flight, "Sessions at once").between(1, 1'000'000);
  }
  if (added.run == fanout) {
    command.option("--consumers", settings.consumers, "Members of the group").between(1, 1000);
    command.option("--nodes", settings.nodes, "Nodes that they are spread over").between(1, 200);
  }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  troupe::CommandLine program(
      "troupe-bench", "Measures Troupe. It prints a line of JSON for each run, then the median");
  std::vector<bench::Arguments> arguments(std::size(bench::kCases));
  for (std::size_t index = 0; index < arguments.size(); ++index) {
    bench::add_case(program, bench::kCases[index], arguments[index]);
  }

  troupe::NodeOptions far;
  std::size_t far_nodes = 1;
  troupe::CommandLine& serve = program.subcommand("serve", "The second process, which cases start");
  serve.option("--nodes", far_nodes, "How many nodes to run").between(1, 200);
  troupe::add_node_flags(serve, far);
  serve.action([&] { return bench::serve(far, far_nodes); });
  return program.run(argc, argv);
}
