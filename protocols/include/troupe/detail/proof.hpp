#pragma once

#include <string>
#include <troupe/protocol.hpp>
#include <vector>

namespace troupe::protocols {

/// The sizes at which a protocol's behaviour was explored, and those that were past the budget.
/// See `Protocol::explored`.
struct Coverage {
  std::vector<Parameters> explored, unexplored, sampled;
};

/// What was proved of a valid protocol.
struct Proof {
  std::string name;
  std::vector<std::string> parameters;
  Coverage coverage;
};

/// What `troupe check` does, for each protocol of the file that is not `aux`. These throw
/// ProtocolError also for the faults of which `Protocol::load` only warns.
std::vector<Proof> check_file(const std::string& path, const LoadOptions& options);
std::vector<Proof> check_sources(const std::vector<ProtocolSource>& sources,
                                 const LoadOptions& options);

}  // namespace troupe::protocols
