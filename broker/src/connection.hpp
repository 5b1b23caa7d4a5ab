#pragma once

#include <deque>
#include <optional>
#include <set>
#include <troupe/detail/wakeup.hpp>

#include "src/declarations.hpp"
#include "src/event_queue.hpp"
#include "src/heap.hpp"

namespace troupe::bus {

/// The Bus that `connect` returns, whatever the URL. It makes a new circuit whenever one breaks,
/// declares everything again, and holds requests in the meantime.
class Connection final : public Bus, private Sink {
 public:
  /// Waits for the first circuit. `place` names the bus in errors, and holds no password.
  Connection(CircuitMaker make_circuit, const std::string& place, const BusOptions& options);
  ~Connection() override;

  [[nodiscard]] const std::string& address() const override { return address_; }
  void declare(std::string_view exchange, ExchangeKind kind) override;
  void remove(std::string_view exchange) override;
  void bind(std::string_view exchange, std::string_view key) override;
  void unbind(std::string_view exchange, std::string_view key) override;
  void bind_exchange(std::string_view source, std::string_view destination,
                     std::string_view key) override;
  void unbind_exchange(std::string_view source, std::string_view destination,
                       std::string_view key) override;
  void publish(std::string_view exchange, std::string_view key, std::string_view body) override;
  void send(std::string_view address, std::string_view body) override;
  std::uint64_t sync() override;
  void request_report() override;

  [[nodiscard]] bool writable() const override;
  bool poll(BusListener& listener) override;
  [[nodiscard]] int descriptor() const override;
  [[nodiscard]] Milliseconds poll_interval() const override;

 private:
  enum class State : std::uint8_t { down, dialling, restoring, up };

  void submit(const Request& request);
  void transmit(const Request& request);
  Offer accept(const Event& event) override;
  void on_welcome(std::string_view address);
  void on_restored();
  void on_synced(std::uint64_t id);
  void on_goodbye(std::string_view cause, bool permanent);
  void log_failed_redial(bool is_urgent);
  void on_timer();
  void check_burst();
  [[nodiscard]] std::size_t backlog_bytes() const;

  CircuitMaker make_circuit_;
  std::string address_;
  State state_ = State::down;
  BusListener* listener_ = nullptr;
  std::uint64_t last_id_ = 0, restoring_id_ = 0;
  Declarations declarations_;
  /// Tickets that a circuit was given and has not answered.
  std::set<std::uint64_t> tickets_;
  /// Encoded requests that wait for a circuit.
  std::deque<std::string> held_;
  std::size_t held_bytes_ = 0;
  EventQueue rejections_;
  /// When to dial if down, and otherwise when to try refused bindings again.
  std::optional<Instant> timer_;
  Milliseconds redial_delay_{0};
  std::string last_failure_;
  bool failure_is_permanent_ = false;
  Instant next_failure_log_, last_failure_log_;
  BurstWatch burst_;
  detail::Wakeup never_ready_;
  std::unique_ptr<Circuit> circuit_;
};

}  // namespace troupe::bus
