#include "broker/client.hpp"

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <utility>

#include "support/files.hpp"

namespace troupe::test {
namespace {

Client::Message copy_of(const Delivery& message) {
  return {std::string(message.exchange), std::string(message.key), std::string(message.sender),
          std::string(message.body)};
}

}  // namespace

// It sleeps for as long as the bus allows, so a lost wake-up shows as a slow or failed test.
void Client::wait_until(const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + Process::kPatience;
  while (!done()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error("waited in vain: " + text::join(refusals, "; ") +
                               text::join(disconnections, "; "));
    }
    bus->wait(*this, Process::kPatience);
  }
}

void Client::settle() {
  const std::uint64_t ticket = bus->sync();
  wait_until([&] { return !tickets.empty() && tickets.back() == ticket; });
}

void Client::consume(const std::string& exchange, ExchangeKind kind, const std::string& key) {
  bus->declare(exchange, kind);
  bus->bind(exchange, key);
  if (const std::string why = refusal(); !why.empty()) throw std::runtime_error(why);
}

Strings Client::take(std::size_t count) {
  wait_until([&] { return messages.size() >= count; });
  Strings bodies;
  for (Message& message : std::exchange(messages, {})) bodies.push_back(std::move(message.body));
  return bodies;
}

std::string Client::refusal() {
  settle();
  return text::join(std::exchange(refusals, {}), "\n");
}

bool Client::reaches(const std::string& exchange, const std::string& key) {
  returned.clear();
  bus->publish(exchange, key, "");
  settle();
  return returned.empty();
}

// Not by binding to it, which races with its deletion on RabbitMQ 4.3.
void Client::wait_until_gone(const std::string& exchange) {
  while (reaches(exchange) || !contains(returned.back().explanation, "no such exchange")) continue;
  returned.clear();
}

BusReport Client::fetch_report() {
  report_.reset();
  bus->request_report();
  wait_until([&] { return report_.has_value(); });
  return *report_;
}

void Client::on_message(const Delivery& message) { messages.push_back(copy_of(message)); }

void Client::on_returned(const Delivery& message, ReturnReason reason, std::string_view why) {
  returned.push_back(copy_of(message));
  returned.back().reason = reason;
  returned.back().explanation = why;
}

std::string connect_error(const BusOptions& options) {
  try {
    connect(options);
    return "connected";
  } catch (const Error& error) {
    return error.what();
  }
}

Strings node_hosting(const Strings& types, const Strings& flags) {
  Strings command = {program("troupe-node"), "--load", build_path("lib/troupe/warehouse.so")};
  for (const std::string& type : types) command.insert(command.end(), {"--host", type});
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

Finished purchases(Strings flags) {
  flags.insert(flags.begin(), {program("warehouse"), "--sessions", "20"});
  return run(flags);
}

std::uint64_t counter(const BusReport& report, const std::string& name) {
  for (const BusReport::Counter& entry : report.counters) {
    if (entry.name == name) return entry.value;
  }
  throw std::runtime_error("no counter " + name);
}

}  // namespace troupe::test
