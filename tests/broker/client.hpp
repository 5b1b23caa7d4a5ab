#pragma once

#include <functional>
#include <optional>
#include <string>
#include <troupe/bus.hpp>
#include <vector>

#include "support/process.hpp"

namespace troupe::test {

using Strings = std::vector<std::string>;

/// A connection that writes down all that it is told. Every wait throws once its time is up.
class Client : public BusListener {
 public:
  struct Message {
    std::string exchange, key, sender, body;
    ReturnReason reason = ReturnReason::unroutable;
    std::string explanation{};
  };

  explicit Client(const BusOptions& options) : bus(connect(options)) {}
  explicit Client(const std::string& url) : Client(BusOptions{url}) {}

  Bus* operator->() const { return bus.get(); }

  void wait_until(const std::function<bool()>& done);
  /// Waits until all that was asked for so far is done.
  void settle();
  /// Declares an exchange, binds to it and settles.
  void consume(const std::string& exchange, ExchangeKind kind, const std::string& key = "");
  /// Waits for that many messages, and takes the bodies of all that have come.
  Strings take(std::size_t count);
  /// Settles, and takes the refusals as one text.
  std::string refusal();
  /// Publishes an empty message, settles, and says whether it found a consumer.
  bool reaches(const std::string& exchange, const std::string& key = "");
  /// Publishes to the exchange until there is none.
  void wait_until_gone(const std::string& exchange);
  BusReport fetch_report();

  std::unique_ptr<Bus> bus;
  std::vector<Message> messages, returned;
  Strings refusals, disconnections;
  std::vector<std::uint64_t> tickets;
  int reconnections = 0;

 private:
  void on_message(const Delivery& message) override;
  void on_returned(const Delivery& message, ReturnReason reason, std::string_view why) override;
  void on_refused(std::string_view why) override { refusals.emplace_back(why); }
  void on_synced(std::uint64_t ticket) override { tickets.push_back(ticket); }
  void on_disconnected(std::string_view cause) override { disconnections.emplace_back(cause); }
  void on_reconnected() override { ++reconnections; }
  void on_report(const BusReport& report) override { report_ = report; }

  std::optional<BusReport> report_;
};

/// The text of the Error that `connect` throws, or `connected`.
std::string connect_error(const BusOptions& options);

/// The command for a node that hosts these types of the Warehouse example. Flags come after.
Strings node_hosting(const Strings& types, const Strings& flags);
/// Runs 20 purchases.
Finished purchases(Strings flags);

std::uint64_t counter(const BusReport& report, const std::string& name);

}  // namespace troupe::test
