#pragma once

#include <string>
#include <string_view>
#include <vector>

/// What libFuzzer runs. The tests run the same, on the samples and seeded changes to them.
namespace troupe::fuzzing {

struct Target {
  /// Throws std::logic_error if something that must hold does not.
  void (*run)(std::string_view input);
  /// Well-formed pieces of input, to be put in a row.
  const std::vector<std::string>& (*samples)();
};

/// Reader and Value, on any bytes.
extern const Target msgpack;
/// A live node, given whole frames.
extern const Target node_frames;
/// A live node, given records by the creator of its sessions.
extern const Target node_records;

}  // namespace troupe::fuzzing
