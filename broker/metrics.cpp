#include "metrics.hpp"

namespace troupe::bus {

std::vector<http::Metric> metrics_of(const BusReport& report) {
  static const std::map<std::string_view, std::string_view> kHelp = {
      {"connections", "Clients that are connected."},
      {"connections_total", "Clients that have been admitted."},
      {"backlog_bytes", "Bytes that wait for clients to read them."},
      {"malformed_frames_total", "Frames that could not be read."},
      {"denied_keys_total", "Attempts to connect with a key that is not listed."},
      {"received_messages_total", "Messages that clients have published or sent."},
      {"received_bytes_total", "The bodies of the messages received."},
      {"delivered_messages_total", "Messages that were handed to clients."},
      {"delivered_bytes_total", "The bodies of the messages delivered."},
      {"unroutable_messages_total", "Messages returned because nobody would receive them."},
      {"full_messages_total", "Messages returned because a backlog was at its bound."},
      {"refused_requests_total", "Requests that lacked a right or passed a limit."}};
  std::vector<http::Metric> metrics{
      {"exchanges", "Exchanges that the broker knows of, up to 10,000.", report.exchanges.size()}};
  for (const auto& [name, value] : report.counters) {
    const auto help = kHelp.find(name);
    metrics.push_back({name, help != kHelp.end() ? help->second : "See docs/buses.md.", value});
  }
  return metrics;
}

}  // namespace troupe::bus
