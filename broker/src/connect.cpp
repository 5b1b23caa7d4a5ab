#include <fmt/core.h>

#include <troupe/command_line.hpp>
#include <troupe/detail/text.hpp>

#include "src/amqp/amqp.hpp"
#include "src/connection.hpp"
#include "src/local_circuit.hpp"
#include "src/zeromq/circuit.hpp"

namespace troupe {

std::unique_ptr<Bus> connect(const BusOptions& options) {
  using bus::Connection;
  const std::string url(options.url.empty() ? "local://" : text::trim(options.url));
  if (options.heartbeat.count() <= 0) throw Error("the bus's heartbeat must be longer than 0ms");
  if (url.starts_with("local://")) {
    return std::make_unique<Connection>(bus::local_circuits(url), url, options);
  }
  if (url.starts_with("tcp://") || url.starts_with("ipc://")) {
    return std::make_unique<Connection>(bus::zeromq_circuits(url, options), url, options);
  }
  if (url.starts_with("amqp://") || url.starts_with("amqps://")) return bus::connect_amqp(options);
  // What stands before an @ may be a password.
  throw Error(fmt::format(
      "'{}' is not the URL of a bus; use tcp://HOST:PORT, ipc://PATH, amqp://HOST, amqps://HOST "
      "or local://",
      text::printable(url.substr(url.rfind('@') + 1))));
}

void add_bus_flags(CommandLine& command_line, BusOptions& options) {
  command_line
      .option("--bus", options.url, "The bus: tcp://HOST:PORT, ipc://PATH, amqp://… or local://")
      .setting();
  command_line
      .option("--connect-timeout", options.connect_timeout, "How long to wait for the bus at first")
      .setting();
  command_line.option("--bus-heartbeat", options.heartbeat, "Probe a bus that is silent this long")
      .setting();
  command_line.option("--key", options.key_file, "This program's secret key file").setting();
  command_line.option("--broker-key", options.broker_key_file, "The broker's public key file")
      .setting();
  command_line
      .option("--amqp-password-file", options.password_file, "A file with the RabbitMQ password")
      .setting();
}

}  // namespace troupe
