// Whatever `check` accepts must run. TROUPE_RANDOM_PROTOCOLS sets how many accepted protocols are
// played, and TROUPE_SEED replays one.

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <set>
#include <troupe/detail/generate.hpp>

#include "simulation/protocol_generator.hpp"
#include "simulation/protocols.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

struct Sample {
  std::uint64_t seed;
  std::string text;
  Protocol protocol;
};

std::size_t protocols_wanted() {
  const char* const given = std::getenv("TROUPE_RANDOM_PROTOCOLS");
  return given != nullptr ? std::stoul(given) : 400;
}

std::optional<Sample> accepted(std::uint64_t seed) {
  // The watchdog is for one protocol, since a run may have any number.
  alarm(120);
  const ProtocolGenerator generated(seed);
  LoadOptions options;
  options.max_states = 100'000;
  try {
    return Sample{seed, generated.text(),
                  Protocol::parse({{"Random.scr", generated.text()}}, generated.name(), options)};
  } catch (const ProtocolError&) {
    return std::nullopt;
  }
}

/// Returns how many seeds it tried.
std::uint64_t for_accepted(std::size_t count, const std::function<void(const Sample&)>& visit) {
  const bool replays = std::getenv("TROUPE_SEED") != nullptr;
  const std::uint64_t first = seeds(1)[0];
  std::uint64_t seed = first;
  for (; count > 0 && (!replays || seed == first); ++seed) {
    if (const std::optional<Sample> sample = accepted(seed)) {
      visit(*sample);
      --count;
    }
  }
  return seed - first;
}

/// Returns what went wrong, if anything.
std::string play(const Sample& sample, std::uint64_t seed, bool is_on_bus) {
  TestBed bed(seed);
  StandIns stand_ins(sample.protocol, {seed, seed % 3 == 0 ? 12U : 40U});
  std::vector<Node*> nodes;
  if (is_on_bus) {
    for (const std::string& role : declared_roles(sample.protocol))
      stand_ins.host(*nodes.emplace_back(&bed.add_node(role)), {role}, "For" + role);
    bed.set_faults({0.05, 0.05, 50ms});
  } else {
    stand_ins.host(*nodes.emplace_back(&bed.node()));
  }
  Cast cast = cast_of_size(sample.protocol, 2 + static_cast<std::int64_t>(seed % 4));
  cast.deadline = 1min;
  try {
    const Outcome outcome = nodes[0]->create(sample.protocol, cast).wait();
    if (outcome.failure) return outcome.failure->message;
  } catch (const Error& stuck) {
    return stuck.what();
  }
  bed.set_faults({});
  bed.advance(3s);
  if (!bed.violations().empty()) return bed.violations()[0].describe();
  const auto is_busy = [](const Node* node) {
    return node->counters().sessions + node->counters().actors > 0;
  };
  return std::ranges::any_of(nodes, is_busy) ? "something was not freed" : "";
}

TEST(Soundness, WhatCheckAcceptsRunsEmbeddedAndOnALossyBus) {
  constexpr std::uint64_t kRuns = 5, kRunsOnBus = 2;
  std::size_t played = 0;
  std::map<std::string, std::size_t> uses = {
      {"introduces", 0}, {"W[i] introduces", 0}, {"par {\ncontinue", 0}, {"W[", 0}, {"new Z", 0},
      {" == v", 0},      {"connect", 0},         {"within", 0},          {"do ", 0}};
  const std::uint64_t tried = for_accepted(protocols_wanted(), [&](const Sample& sample) {
    ++played;
    for (auto& [words, count] : uses) count += contains(sample.text, words) ? 1 : 0;
    for (std::uint64_t run = 0; run < kRuns; ++run) {
      const std::string fault = play(sample, sample.seed * kRuns + run, run >= kRuns - kRunsOnBus);
      if (fault.empty()) continue;
      ADD_FAILURE() << "TROUPE_SEED=" << sample.seed << ", run " << run << ": " << fault << '\n'
                    << sample.text;
      break;
    }
  });
  fmt::print("played {} of {} protocols, {} with introduces\n", played, tried, uses["introduces"]);
  if (played < 100) return;
  EXPECT_GE(3 * uses["introduces"], played);
  for (const auto& [words, count] : uses) EXPECT_GT(count, 0U) << words;
}

/// Headers in the global namespace, where their names meet the C library's.
class HeaderBatch {
 public:
  [[nodiscard]] std::size_t size() const { return names_.size(); }

  /// One program cannot have two protocols of one name, so the second is passed over.
  void add(const Sample& sample) {
    if (!names_.insert(sample.protocol.name()).second) return;
    const std::string header = protocols::generate_header({sample.protocol}, "");
    unit_ += fmt::format("#include \"{}\"\n",
                         folder_.write(fmt::format("seed_{}.hpp", sample.seed), header));
  }

  void compile() {
    std::vector<std::string> command = {TROUPE_COMPILER, "-std=gnu++20", "-fsyntax-only", "-Wall",
                                        "-Wextra",       "-Werror",      folder_.write("unit.cpp", unit_)};
    for (const std::string layer : {"common", "protocols", "node"})
      command.push_back("-I" + source_path(layer + "/include"));
    const Finished finished = run(command);
    EXPECT_EQ(finished.code, 0) << finished.err.substr(0, 4000);
    names_.clear();
    unit_.clear();
  }

 private:
  TemporaryFolder folder_;
  std::set<std::string> names_;
  std::string unit_;
};

TEST(Soundness, WhatCheckAcceptsHasAHeaderThatCompiles) {
  constexpr std::size_t kBatchSize = 60;
  HeaderBatch batch;
  for_accepted(std::max(kBatchSize, protocols_wanted() / 20), [&](const Sample& sample) {
    batch.add(sample);
    if (batch.size() == kBatchSize) batch.compile();
  });
  if (batch.size() > 0) batch.compile();
}

}  // namespace
}  // namespace troupe::test
