#pragma once

#include <atomic>
#include <mutex>
#include <troupe/detail/monitor.hpp>
#include <troupe/stand_ins.hpp>

namespace troupe::detail {

/// What the stand-ins for one protocol share, on any thread: their options, and the transitions
/// that they have taken.
class Script {
 public:
  /// A flag for each edge of a machine.
  using Taken = std::vector<std::atomic<bool>>;

  Script(Protocol protocol, StandInOptions options);

  /// The same for all who play that slot at those sizes. It lives as long as the script.
  Taken& taken_by(const Protocol& version, const Parameters& parameters, protocols::Slot slot);
  [[nodiscard]] std::vector<Transition> never_taken() const;

  const Protocol protocol;
  const StandInOptions options;
  std::atomic<std::uint64_t> actors_made{0};
  std::atomic<std::uint64_t> mistakes{0};
  /// The living stand-ins that were brought in with no steps left.
  std::atomic<std::uint64_t> late_newcomers{0};

 private:
  struct Coverage {
    std::string protocol;
    std::shared_ptr<const protocols::Instance> instance;
    std::map<protocols::Slot, Taken> slots;
  };

  mutable std::mutex mutex_;
  std::map<std::pair<std::string, Parameters>, Coverage> coverage_;
};

}  // namespace troupe::detail
