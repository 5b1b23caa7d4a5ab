#pragma once

#include <map>
#include <optional>

#include "wire/records.hpp"

namespace troupe::detail {

/// Puts together what a peer's Splitter sends.
class Joiner {
 public:
  /// Reads the fields of a piece, and returns the record if that was its last. Throws DecodeError.
  std::optional<std::string> add(Reader& piece);

 private:
  std::map<SessionId, std::string> partial_;
};

}  // namespace troupe::detail
