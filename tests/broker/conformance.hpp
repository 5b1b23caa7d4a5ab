#pragma once

#include <gtest/gtest.h>

#include <troupe/limits.hpp>

#include "broker/client.hpp"
#include "support/broker.hpp"

namespace troupe::test {

/// One way to run a bus. `start` returns its URL, and may start a broker to that end.
struct Arrangement {
  std::string name;
  std::function<std::string(std::optional<Broker>&)> start;
  /// A server's limit may be lower than the bus's own.
  std::function<std::size_t()> largest_body_bytes = [] { return limits::kBodyBytes; };
};

inline void PrintTo(const Arrangement& arrangement, std::ostream* out) { *out << arrangement.name; }

/// What troupe-broker does alike with and without RabbitMQ. The parameter gives its flags.
class BrokerQuota : public testing::TestWithParam<Strings (*)()> {};

/// What every bus does alike. A file instantiates it for each arrangement.
class Conformance : public testing::TestWithParam<Arrangement> {
 protected:
  std::optional<Broker> broker;
  const std::string url = GetParam().start(broker);
  Client ann{url}, bob{url};
};

/// What every bus between processes does alike.
class Remote : public Conformance {};

}  // namespace troupe::test
