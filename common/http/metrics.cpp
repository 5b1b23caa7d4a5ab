#include "http/metrics.hpp"

#include <fmt/core.h>

#include <troupe/detail/log.hpp>
#include <troupe/detail/text.hpp>
#include <troupe/version.hpp>

namespace troupe::http {
namespace {

std::string label_list(const std::map<std::string, std::string>& labels) {
  std::vector<std::string> pairs;
  // Once the text is printable, the two formats escape it alike.
  for (const auto& [name, value] : labels) {
    pairs.push_back(name + '=' + text::json_quoted(text::printable(value)));
  }
  return '{' + text::join(pairs, ",") + '}';
}

std::string exposition(const std::string& prefix, const Metric& metric, std::string_view labels) {
  return fmt::format("# HELP {0}_{1} {2}\n# TYPE {0}_{1} {3}\n{0}_{1}{4} {5}\n", prefix,
                     metric.name, metric.help,
                     metric.name.ends_with("_total") ? "counter" : "gauge", labels, metric.value);
}

}  // namespace

void add_metrics_flag(CommandLine& program, std::optional<Address>& address) {
  const auto accept = [&address](const std::string& written) { address = Address::parse(written); };
  program.option("--metrics", accept, "Serve Prometheus metrics at PORT (on loopback) or HOST:PORT")
      .setting();
}

std::unique_ptr<Server> serve_metrics(const std::optional<Address>& address, std::string prefix,
                                      std::map<std::string, std::string> labels,
                                      std::function<std::vector<Metric>()> read) {
  if (!address) return nullptr;
  labels["version"] = kVersion;
  const std::string info = exposition(
      prefix, {"info", "Always 1; the labels describe the program.", 1}, label_list(labels));
  auto server = std::make_unique<Server>(
      *address, [info, prefix = std::move(prefix), read = std::move(read)](const Request& request) {
        if (request.path != "/metrics") return Response{404, "text/plain", "see /metrics\n"};
        Response response{200, "text/plain; version=0.0.4", info};
        for (const Metric& metric : read()) response.body += exposition(prefix, metric, "");
        return response;
      });
  log::info(fmt::format("metrics at {}/metrics", server->url()));
  return server;
}

}  // namespace troupe::http
