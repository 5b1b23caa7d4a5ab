#pragma once

#include <map>
#include <string>
#include <tuple>

#include "src/circuit.hpp"

namespace troupe::bus {

/// What a connection has declared and bound, so that it can do so again after a break.
class Declarations {
 public:
  /// A restored binding is tried this often, since its exchange may be another client's to restore.
  static constexpr int kRestoreAttempts = 120;

  /// Notes a request that is on its way to the bus.
  void record(const Request& request);
  /// Notes a refusal. Returns true if it is final, and false if `retry` will try again.
  bool refuse(std::uint64_t id);

  void restore(Attachment& circuit);
  void retry(Attachment& circuit);

 private:
  struct Entry {
    Verb verb;
    std::string exchange, key, destination;
    ExchangeKind kind;
    bool operator<(const Entry& other) const {
      return std::tie(verb, exchange, key, destination, kind) <
             std::tie(other.verb, other.exchange, other.key, other.destination, other.kind);
    }
  };
  struct State {
    std::uint64_t id = 0;
    int attempts_left = 0;
    bool due = false;
  };
  using Entries = std::map<Entry, State>;

  void forget(const Entry& entry);
  void forget_exchange(std::string_view name);
  [[nodiscard]] bool is_idle_round_robin(const std::string& name) const;

  Entries entries_;
  std::map<std::uint64_t, Entries::iterator> by_id_;
};

}  // namespace troupe::bus
