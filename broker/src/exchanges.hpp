#pragma once

#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "src/turns.hpp"

namespace troupe::bus {

/// Exchanges, bindings and inboxes in memory: the routing of the local bus and of troupe-broker.
/// It does no I/O and takes no lock. A sink must not call back into it.
class Exchanges {
 public:
  explicit Exchanges(Quota quota = {}) : quota_(quota) {}

  /// The address must be free.
  void attach(const std::string& address, Sink& sink);
  /// Drops the client's bindings, and the exchanges that nobody else declared or is bound to.
  void detach(const std::string& address);
  /// Carries out a well-formed request of an attached client, up to `sync`.
  void apply(const std::string& address, const Request& request);

  /// Adds the exchanges, in order of name.
  void describe(BusReport& report) const;

 private:
  struct Exchange;

  struct Client {
    Sink* sink = nullptr;
    std::string_view address{};
    /// Each exchange that it declared or has bindings from, and how many of those it has there.
    std::map<Exchange*, std::size_t> uses{};
    std::size_t declared = 0, bindings = 0;
    std::uint64_t last_message = 0;
  };

  /// Leads to `destination`, or without one to the inbox of `owner`.
  struct Binding {
    std::string key;
    Exchange* destination = nullptr;
    Client* owner = nullptr;
    bool operator<(const Binding& other) const;
    friend bool operator<(const Binding& binding, std::string_view key) {
      return binding.key < key;
    }
    friend bool operator<(std::string_view key, const Binding& binding) {
      return key < binding.key;
    }
  };
  using Bindings = std::set<Binding, std::less<>>;

  struct Exchange {
    std::string_view name{};
    ExchangeKind kind = ExchangeKind::direct;
    std::set<Client*> declarers{};
    Bindings bindings{};
    /// Each exchange that routes into this one, and by how many bindings.
    std::map<Exchange*, std::size_t> sources{};
    Turns turns{};
    std::uint64_t last_message = 0, published = 0;
  };

  /// What became of one message.
  struct Outcome {
    bool taken = false, full = false;
    void add(Offer offer);
  };

  struct AddressHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  // These return the cause of a refusal, or nothing.
  std::string declare(Client& client, const Request& request);
  std::string bind(Client& client, const Request& request);
  void unbind(Client& client, const Request& request);
  void forward(Client& client, const Request& request);

  Outcome route(Exchange& first, const Event& event);

  Exchange* find(std::string_view name);
  static void undeclare(Exchange& exchange, Client& client);
  static Bindings::iterator erase_binding(Exchange& exchange, Bindings::iterator binding);
  template <class Predicate>
  static void erase_bindings(Exchange& exchange, Predicate doomed);
  /// Removes an exchange and returns the names of those that routed into it.
  std::vector<std::string> remove(Exchange& exchange);
  /// Removes those of the named exchanges that nothing keeps, and so on through their sources.
  void collect(std::vector<std::string> names);

  Quota quota_;
  std::unordered_map<std::string, Client, AddressHash, std::equal_to<>> clients_;
  std::map<std::string, Exchange, std::less<>> exchanges_;
  /// Marks the clients and exchanges that the current message has reached.
  std::uint64_t message_number_ = 0;
  std::vector<Exchange*> to_visit_;
};

}  // namespace troupe::bus
