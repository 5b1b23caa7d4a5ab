#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "src/meter.hpp"
#include "src/server/backend.hpp"
#include "src/server/key_list.hpp"
#include "src/traffic.hpp"

namespace troupe::bus {

struct BrokerLimits {
  Quota quota{};
  std::size_t body_bytes = limits::kBodyBytes;
  /// For each identity. Without keys, all clients have the same one.
  std::size_t connections = 4096;
  /// Past this sum of all backlogs, only clients that keep up are given messages.
  std::size_t total_backlog_bytes = std::size_t{1} << 30U;
};

/// Where a frame came from.
struct Source {
  std::string_view route;  ///< ZeroMQ's routing id. The other end chose it, so it proves nothing.
  std::string_view identity;  ///< Its key's name. Empty if the broker has no keys.
  int descriptor = -1;
};

/// The way back to the sources.
class Outlet {
 public:
  virtual ~Outlet() = default;
  /// Charges the meter until the frame has left. Returns false if the route has ended.
  virtual bool send(std::string_view route, std::string frame,
                    const std::shared_ptr<Meter>& meter) = 0;
};

/// The broker without its sockets: it admits clients, checks their requests and passes them on.
class Switchboard {
 public:
  /// `keys` is null if the broker has none.
  Switchboard(Backend& backend, Outlet& outlet, const KeyList* keys, const BrokerLimits& limits);
  Switchboard(const Switchboard&) = delete;
  Switchboard& operator=(const Switchboard&) = delete;
  ~Switchboard();

  void on_frame(const Source& source, std::string_view frame);
  void on_malformed(const Source& source, std::string_view cause);
  void on_denied_key() { ++denied_keys_; }
  /// Finds out whether the clients that came through this descriptor are still there.
  void probe(int descriptor);
  /// Drops the clients that left or were dismissed. Routing cannot, as it would change the routes.
  void drop_departed();
  /// Drops the clients whose connections have ended, once their last frames are carried out.
  void drop_cut_off(bool all_is_read);
  [[nodiscard]] BusReport report() const;
  [[nodiscard]] std::size_t backlog_bytes() const { return total_->bytes(); }
  /// The address of the client at each descriptor.
  [[nodiscard]] std::map<int, std::string> clients() const;

 private:
  class Client;

  void on_hello(const Source& source, const Request& hello);
  void on_request(Client& client, const Request& request);
  void turn_away_at_limit(const Source& source, const std::string& cause);
  void turn_away(const Source& source, std::string_view cause, bool permanent);
  Client* find(const Source& source);
  void report_to(Client& client);

  Backend& backend_;
  Outlet& outlet_;
  const KeyList* keys_;
  BrokerLimits limits_;
  Traffic traffic_;
  Instant next_limit_log_;
  std::uint64_t frames_ = 0, admitted_ = 0, malformed_ = 0, denied_keys_ = 0;
  std::shared_ptr<Meter> total_ = std::make_shared<Meter>();
  /// Shared by the answers to all sources that are not clients.
  std::shared_ptr<Meter> strangers_ = std::make_shared<Meter>(total_);
  std::map<std::string, Client*, std::less<>> by_address_;
  std::map<std::string, std::size_t, std::less<>> connections_of_;
  std::vector<Client*> departed_;
  std::set<Client*> cut_off_;
  std::map<std::string, std::unique_ptr<Client>, std::less<>> by_route_;
};

}  // namespace troupe::bus
