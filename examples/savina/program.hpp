#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

namespace troupe {
class Node;
class Registry;
}  // namespace troupe

namespace savina {

struct Settings {
  std::int64_t n = 0;
  /// The size of the program's group, if it has one.
  std::int64_t actors = 0;
  /// For kfork: sines for each message.
  std::int64_t work = 1;
  /// For pingpong: a session for each round.
  bool flat = false;
  std::chrono::milliseconds deadline{10'000};
};

struct Result {
  std::string value;
  /// A line about the run, printed before the result.
  std::string remark;
};

/// A size that a flag sets.
struct Size {
  const char* meaning = nullptr;
  std::int64_t usual = 0;
  std::int64_t most = 1'000'000'000;
};

struct Program {
  const char* name;
  const char* summary;
  Size n;
  Size actors;
  void (*host)(troupe::Registry& registry);
  /// Throws Error if the session fails or an invariant breaks.
  Result (*run)(troupe::Node& node, const Settings& settings);
};

extern const Program kPingPong, kRing, kCounting, kKFork, kForkCreate, kFibonacci, kChameneos, kBig,
    kDictionary, kSortedList, kBoundedBuffer, kPhilosophers, kBarber, kSmokers, kLogisticMap,
    kBanking;

std::vector<const Program*> programs();

}  // namespace savina
