#pragma once

#include <troupe/bus.hpp>
#include <troupe/protocol.hpp>

namespace troupe {

/// Serves the protocols of a folder to whoever asks on a bus, for as long as it lives. It has a
/// connection and a thread of its own.
class ProtocolServer {
 public:
  /// Checks every `.scr` file in and below the folder, once, and returns when requests reach it.
  /// Throws ProtocolError for a file that is wrong, and Error if the bus refuses.
  ProtocolServer(const BusOptions& bus, const std::string& folder, LoadOptions options = {});
  ~ProtocolServer();

  [[nodiscard]] const std::vector<Protocol>& protocols() const;

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

struct FetchOptions {
  /// With no URL, only the cache is looked in.
  BusOptions bus;
  /// By default `$TROUPE_PROTOCOL_CACHE`, or `troupe/protocols` in the user's cache folder.
  std::string cache_folder;
  /// How long to wait for a server that has the protocol.
  std::chrono::milliseconds timeout{5'000};
};

/// The protocol with this name and digest, from the cache or else from a server on the bus. Either
/// way its text is parsed and must give that digest. It blocks, so an actor calls it in `blocking`.
/// Throws an Error that says what the servers had instead.
Protocol fetch_protocol(std::string_view name, std::string_view digest,
                        const FetchOptions& options = {});

}  // namespace troupe
