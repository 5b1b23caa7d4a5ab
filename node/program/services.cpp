#include "program/services.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <troupe/detail/log.hpp>

#include "reports/counters.hpp"

namespace troupe {

void add_service_flags(CommandLine& program, ServiceOptions& options) {
  http::add_metrics_flag(program, options.metrics_address);
  program
      .option("--serve-protocols", options.protocol_folder,
              "Serve this folder's protocols on the bus")
      .setting();
  program.option("--import-path", options.loading.import_path, "A further folder for their imports")
      .setting();
  program
      .option("--fetch-protocol", options.fetched,
              "Fetch NAME@DIGEST into the cache before loading libraries")
      .setting();
  program.option("--protocol-cache", options.cache_folder, "The folder of that cache").setting();
}

std::unique_ptr<ProtocolServer> share_protocols(const ServiceOptions& options,
                                                const BusOptions& bus) {
  // The libraries call fetch_protocol themselves, and must find the same cache.
  if (!options.cache_folder.empty())
    setenv("TROUPE_PROTOCOL_CACHE", options.cache_folder.c_str(), 1);
  std::unique_ptr<ProtocolServer> server;
  if (!options.protocol_folder.empty()) {
    server = std::make_unique<ProtocolServer>(bus, options.protocol_folder, options.loading);
    for (const Protocol& protocol : server->protocols()) {
      log::info(fmt::format("serving {}@{}", protocol.name(), protocol.digest()));
    }
  }
  for (const std::string_view wanted : options.fetched) {
    const std::size_t at = wanted.find('@');
    if (at == std::string_view::npos) {
      throw UsageError(fmt::format("--fetch-protocol: '{}' is not NAME@DIGEST", wanted));
    }
    fetch_protocol(wanted.substr(0, at), wanted.substr(at + 1), {bus, "", bus.connect_timeout});
    log::info(fmt::format("fetched {}", wanted));
  }
  return server;
}

std::unique_ptr<http::Server> serve_node_metrics(const ServiceOptions& options, const Node& node) {
  return http::serve_metrics(
      options.metrics_address, "troupe_node", {{"node", node.name()}}, [&node] {
        const NodeCounters counters = node.counters();
        std::vector<http::Metric> metrics;
        for (const inspect::CounterInfo& each : inspect::kCounters) {
          metrics.push_back({std::string(each.name), each.help, counters.*each.field});
        }
        return metrics;
      });
}

}  // namespace troupe
