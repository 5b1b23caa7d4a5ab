#pragma once

#include <troupe/bus.hpp>

#include "trace_file.hpp"

namespace troupe::inspect {

struct RecordOptions {
  BusOptions bus;
  std::string path;
  /// An empty list chooses all.
  std::vector<std::string> protocols, id_prefixes;
  /// Empty chooses all.
  std::string label;
  bool only_new = false;
  bool with_payloads = false;
  /// 0 is no bound.
  std::size_t count = 0;
  std::chrono::milliseconds duration{0};
  std::size_t max_mib = kMostTraceMib;
};

/// Records until a bound is reached or a signal comes, and reports on standard error.
void record_trace(const RecordOptions& options);

}  // namespace troupe::inspect
