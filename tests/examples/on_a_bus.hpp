#pragma once

#include <gtest/gtest.h>

#include <list>

#include "support/broker.hpp"
#include "support/files.hpp"

namespace troupe::test {

using Words = std::vector<std::string>;

struct Arrangement {
  const char* name;
  /// Starts a broker, if the arrangement has one, and returns the URL for programs.
  std::string (*start)(std::optional<Broker>& broker);

  friend void PrintTo(const Arrangement& arrangement, std::ostream* out) {
    *out << arrangement.name;
  }
};

/// Runs the same programs on whichever bus the test program names.
class OnABus : public testing::TestWithParam<Arrangement> {
 protected:
  /// With no types, it hosts them all.
  Process& start_node(const std::string& example, const Words& types = {}) {
    Words flags = {"--threads", "1", "--load", build_path("lib/troupe/" + example + ".so")};
    for (const std::string& type : types) flags.insert(flags.end(), {"--host", type});
    Process& node = nodes.emplace_back(command("troupe-node", flags));
    node.wait_for("ready");
    return node;
  }

  [[nodiscard]] Words command(const std::string& name, Words arguments) const {
    arguments.insert(arguments.begin(), program(name));
    arguments.insert(arguments.end(), {"--bus", url});
    return arguments;
  }

  std::optional<Broker> broker;
  const std::string url = GetParam().start(broker);
  std::list<Process> nodes;
};

}  // namespace troupe::test
