#include <sys/resource.h>

#include <troupe/command_line.hpp>
#include <troupe/detail/log.hpp>
#include <troupe/stop_signal.hpp>

#include "metrics.hpp"
#include "src/amqp/amqp.hpp"
#include "src/zeromq/server.hpp"

namespace troupe::bus {
namespace {

constexpr const char* kDefaultUrl = "tcp://127.0.0.1:5670";

void add_limit_flags(CommandLine& program, BrokerLimits& limits) {
  const auto add = [&](const char* name, std::size_t& value, const char* help,
                       std::int64_t most = std::int64_t{1} << 48) {
    program.option(name, value, help).between(1, most).setting();
  };
  add("--max-connections", limits.connections, "Connections for each identity");
  add("--max-exchanges", limits.quota.exchanges, "Exchanges that a connection may declare");
  add("--max-bindings", limits.quota.bindings, "Bindings that a connection may have");
  add("--max-message-bytes", limits.body_bytes, "The largest body", limits::kBodyBytes);
  add("--max-backlog-bytes", limits.quota.backlog_bytes, "Bytes that may wait for a connection");
  add("--max-total-backlog-bytes", limits.total_backlog_bytes, "Bytes that may wait for all");
}

// Each client takes a descriptor, or four in a bridge, and the usual soft limit is 1,024.
void raise_descriptor_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int run_broker(ServerOptions options, BusOptions upstream,
               const std::optional<http::Address>& metrics_address) {
  if (options.key_file.empty() != options.clients_file.empty()) {
    throw UsageError("--key and --clients go together");
  }
  if (options.listen.empty()) options.listen = {kDefaultUrl};
  raise_descriptor_limit();
  const StopSignal& stop = StopSignal::instance();
  upstream.cancelled = [&] { return stop.raised(); };
  const std::unique_ptr<Backend> backend = upstream.url.empty()
                                               ? make_memory_backend(options.limits.quota)
                                               : make_bridge(upstream, options.limits.quota);
  ReportDesk desk;
  if (metrics_address) options.desk = &desk;
  const auto metrics = http::serve_metrics(metrics_address, "troupe_broker", {},
                                           [&] { return metrics_of(desk.ask()); });
  serve(options, *backend, stop.descriptor());
  log::info("stopped");
  return 0;
}

}  // namespace
}  // namespace troupe::bus

int main(int argc, char** argv) {
  using namespace troupe;
  bus::ServerOptions options;
  BusOptions upstream;
  std::optional<http::Address> metrics_address;
  CommandLine program("troupe-broker", "Routes messages between Troupe's nodes");
  program
      .option("--listen", options.listen,
              std::string("tcp://ADDRESS:PORT (port 0 picks a free one) or ipc://PATH; default ") +
                  bus::kDefaultUrl)
      .setting();
  program.option("--key", options.key_file, "The broker's secret key file").setting();
  program.option("--clients", options.clients_file, "The list of keys to admit").setting();
  program.flag("--insecure", options.insecure, "Listen beyond loopback without keys").setting();
  program.option("--amqp", upstream.url, "Let the RabbitMQ at this URL do the routing").setting();
  program.option("--amqp-password-file", upstream.password_file, "A file with its password")
      .setting();
  program.option("--connect-timeout", upstream.connect_timeout, "How long to wait for it at first")
      .setting();
  program.option("--bus-heartbeat", upstream.heartbeat, "The heartbeat to agree with it").setting();
  bus::add_limit_flags(program, options.limits);
  http::add_metrics_flag(program, metrics_address);
  add_log_flags(program);
  program.action([&] { return bus::run_broker(options, upstream, metrics_address); });
  return program.run(argc, argv);
}
