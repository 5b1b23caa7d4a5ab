#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <troupe/clock.hpp>

namespace troupe::detail {

/// Runs a node that has no threads of its own, as the test fixture and simulations do: it calls
/// each worker's `turn` and the heart's `beat` and `listen`, and moves the clock.
class Driver {
 public:
  virtual ~Driver() = default;
  /// Returns when the condition holds or that much time has passed. With no timeout it throws Error
  /// if nothing can happen any more.
  virtual void run_until(const std::function<bool()>& condition,
                         std::optional<Duration> timeout) = 0;
  /// How long the blocking work of an actor of that type takes.
  [[nodiscard]] virtual Duration blocking_time(std::string_view actor_type) const = 0;
};

}  // namespace troupe::detail
