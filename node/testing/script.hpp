#pragma once

#include <atomic>
#include <mutex>
#include <set>
#include <troupe/detail/monitor.hpp>
#include <troupe/stand_ins.hpp>

namespace troupe::detail {

class LocalSession;

/// What one slot has tried since it began to head for the end. Its incarnations share this, or each
/// would take the same way round a loop as the one before.
struct LateTries {
  std::set<const protocols::Edge*> taken;
  std::uint64_t choices = 0;
  int dead_ends = 0;
};

/// What the stand-ins for one protocol share, on any thread: their options, and the transitions
/// that they have taken.
class Script {
 public:
  /// A flag for each edge of a machine.
  using Taken = std::vector<std::atomic<bool>>;

  Script(Protocol protocol, StandInOptions options);

  /// The same for all who play that slot at those sizes. It lives as long as the script.
  Taken& taken_by(const Protocol& version, const Parameters& parameters, protocols::Slot slot);
  /// The same for the slot's incarnations, for as long as any stand-in of that session holds one.
  /// `session` is its part on one thread. The script must outlive the result.
  std::shared_ptr<LateTries> late_tries(const LocalSession& session, protocols::Slot slot);
  [[nodiscard]] std::vector<Transition> never_taken() const;

  const Protocol protocol;
  const StandInOptions options;
  std::atomic<std::uint64_t> actors_made{0};
  std::atomic<std::uint64_t> mistakes{0};
  /// The living stand-ins that were brought in with no steps left.
  std::atomic<std::uint64_t> late_newcomers{0};

 private:
  using SessionTries = std::map<protocols::Slot, LateTries>;
  struct Coverage {
    std::string protocol;
    std::shared_ptr<const protocols::Instance> instance;
    std::map<protocols::Slot, Taken> slots;
  };

  mutable std::mutex mutex_;
  std::map<std::pair<std::string, Parameters>, Coverage> coverage_;
  std::map<const LocalSession*, std::weak_ptr<SessionTries>> tries_;
};

}  // namespace troupe::detail
