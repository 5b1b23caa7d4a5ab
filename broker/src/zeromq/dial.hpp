#pragma once

#include <future>
#include <optional>
#include <string>
#include <troupe/keys.hpp>
#include <vector>

#include "src/circuit.hpp"
#include "src/zeromq/sockets.hpp"

namespace troupe::bus {

struct BrokerSettings {
  std::string url;
  Milliseconds heartbeat{};
  KeyPair keys{};
  std::string broker_key{};
  /// What `hello` says.
  std::string name{}, secret{};
  std::shared_ptr<zmq::context_t> context{};
};

/// Tries each of a broker's addresses in turn, up to the end of ZeroMQ's handshake. It never
/// blocks, and has no descriptor that shows all its progress, so it must be polled often.
class BrokerDial {
 public:
  struct Result {
    zmq::socket_t socket{};  ///< Null after a failure.
    int connection = -1;     ///< The descriptor that ZeroMQ reads and writes.
    std::string failure{};
    bool permanent = false;
  };

  /// The settings must outlast it.
  explicit BrokerDial(const BrokerSettings& settings);

  std::optional<Result> poll();
  /// Readable when the handshake is done. It is -1 during the lookup.
  [[nodiscard]] int descriptor() const { return socket_ ? socket_.get(zmq::sockopt::fd) : -1; }

 private:
  std::optional<Result> advance();
  void try_next_url();
  std::optional<Result> on_unreached(std::string failure);
  [[nodiscard]] std::string why_unreached() const;
  [[nodiscard]] Result failed_handshake(int event) const;

  const BrokerSettings& settings_;
  std::future<std::vector<std::string>> lookup_;
  std::vector<std::string> urls_;
  std::size_t tried_ = 0;
  Instant started_;
  zmq::socket_t socket_;
  std::optional<SocketWatcher> watcher_;
  int connection_ = -1;
  /// The first handshake that failed, which says more than an address where nothing listens.
  std::optional<Result> turned_away_;
};

}  // namespace troupe::bus
