#pragma once

#include <troupe/node.hpp>
#include <troupe/protocol_sharing.hpp>

#include "http/metrics.hpp"

/// What troupe-node offers besides hosting actors.
namespace troupe {

struct ServiceOptions {
  std::optional<http::Address> metrics_address;
  std::string protocol_folder;
  LoadOptions loading;
  /// Each is `NAME@DIGEST`.
  std::vector<std::string> fetched;
  std::string cache_folder;
};

void add_service_flags(CommandLine& program, ServiceOptions& options);

/// Starts to serve the folder, if there is one, and fills the cache. Call it before any other
/// thread starts or any library is loaded.
std::unique_ptr<ProtocolServer> share_protocols(const ServiceOptions& options,
                                                const BusOptions& bus);
/// Null without `--metrics`.
std::unique_ptr<http::Server> serve_node_metrics(const ServiceOptions& options, const Node& node);

}  // namespace troupe
