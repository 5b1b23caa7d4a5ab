#pragma once

#include <stdexcept>

namespace troupe {

/// A fault of the input or of the run, never of Troupe itself. The text is written for the user:
/// the cause, then the next step.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A program was called wrongly. It ends with exit code 2.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// Bytes are not the msgpack value that was expected, or pass a limit.
class DecodeError : public Error {
 public:
  using Error::Error;
};

}  // namespace troupe
