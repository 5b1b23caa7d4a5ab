#pragma once

namespace troupe {

/// Turns SIGINT and SIGTERM into a request that a program's loop can wait for. A second signal ends
/// the process at once. A forked child handles them as the program did before, until it uses this
/// class itself.
class StopSignal {
 public:
  /// Installs the handlers on first use.
  static StopSignal& instance();

  [[nodiscard]] bool raised() const;
  /// Readable from the first signal on.
  [[nodiscard]] int descriptor() const;
  void wait() const;

 private:
  StopSignal();
};

}  // namespace troupe
