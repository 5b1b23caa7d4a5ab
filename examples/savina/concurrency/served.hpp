#pragma once

#include <troupe/codec.hpp>

namespace savina {

/// One request to the dictionary, as its worker saw it.
struct Served {
  /// Its place among all the requests that the dictionary served, from 0.
  std::int64_t serial = 0;
  std::int64_t key = 0;
  /// The value written, or 0 for a read.
  std::int64_t written = 0;
  /// What the key held before, or 0.
  std::int64_t found = 0;

  TROUPE_FIELDS(serial, key, written, found)
};

}  // namespace savina
