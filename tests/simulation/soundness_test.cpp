// Whatever `check` accepts must run. TROUPE_RANDOM_PROTOCOLS sets how many accepted protocols are
// played, TROUPE_RANDOM_HEADERS of how many the header is compiled, and TROUPE_FIRST_SEED where
// they start. TROUPE_SEED replays one.

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>
#include <set>
#include <troupe/detail/generate.hpp>
#include <troupe/detail/proof.hpp>

#include "simulation/protocol_generator.hpp"
#include "simulation/protocols.hpp"
#include "support/process.hpp"

namespace troupe::test {
namespace {

/// Sets the watchdog anew, since a run may have any number of protocols, and has it name its cause.
void watch(const std::string& work, unsigned seconds) {
  static std::string complaint;
  alarm(0);
  complaint = "watchdog: " + work + " did not finish in time\n";
  std::signal(SIGALRM, [](int /*signal*/) {
    [[maybe_unused]] const auto written = write(STDERR_FILENO, complaint.data(), complaint.size());
    _exit(1);
  });
  alarm(seconds);
}

constexpr std::size_t kQuickStates = 20'000;

struct Sample {
  std::uint64_t seed;
  std::string text;
  Protocol protocol;
};

std::uint64_t setting(const char* variable, std::uint64_t otherwise) {
  const char* const given = std::getenv(variable);
  return given != nullptr ? std::stoull(given) : otherwise;
}

std::optional<Sample> accepted(std::uint64_t seed, std::size_t max_states) {
  watch(fmt::format("TROUPE_SEED={}", seed), 120);
  const ProtocolGenerator generated(seed);
  LoadOptions options;
  options.max_states = options.max_further_states = max_states;
  const std::vector<ProtocolSource> sources = {{"Random.scr", generated.text()}};
  try {
    protocols::check_sources(sources, options);
    options.check_behaviour = false;
    return Sample{seed, generated.text(), Protocol::parse(sources, generated.name(), options)};
  } catch (const ProtocolError&) {
    return std::nullopt;
  }
}

enum class Venue : std::uint8_t { embedded, bus, bus_with_projected_files };

bool introduces(const Protocol& protocol, const std::string& role) {
  const protocols::Outline& outline = protocol.outline();
  return std::ranges::count(outline.roles, outline.find_role(role),
                            &protocols::RoleInfo::introducer) != 0;
}

/// Returns what went wrong, if anything.
std::string play(const Protocol& protocol, std::uint64_t seed, Venue venue) {
  TestBed bed(seed);
  const StandInOptions options{seed, seed % 3 == 0 ? 12U : 40U};
  StandIns stand_ins(protocol, options);
  std::vector<Node*> nodes;
  if (venue == Venue::embedded) {
    stand_ins.host(*nodes.emplace_back(&bed.node()));
  } else {
    for (const std::string& role : declared_roles(protocol)) {
      Node& node = *nodes.emplace_back(&bed.add_node(role));
      // A projected file has one role, and an introducer's node plays the newcomers too.
      if (venue == Venue::bus || introduces(protocol, role)) {
        stand_ins.host(node, {role}, "For" + role);
      } else {
        StandIns(protocol_in(protocol.projection(role), protocol.name()), options)
            .host(node, {role}, "For" + role);
      }
    }
    bed.set_faults({0.05, 0.05, 50ms});
  }
  Cast cast = cast_of_size(protocol, 2 + static_cast<std::int64_t>(seed % 4));
  cast.deadline = 1min;
  const Outcome outcome = nodes[0]->create(protocol, cast).wait();
  if (outcome.failure) return outcome.failure->message;
  bed.set_faults({});
  bed.advance(3s);
  if (!bed.violations().empty()) return bed.violations()[0].describe();
  const auto is_busy = [](const Node* node) {
    return node->counters().sessions + node->counters().actors > 0;
  };
  return std::ranges::any_of(nodes, is_busy) ? "something was not freed" : "";
}

std::string first_fault(const Sample& sample) {
  constexpr std::array kVenues = {Venue::embedded, Venue::embedded, Venue::embedded, Venue::bus,
                                  Venue::bus_with_projected_files};
  for (std::size_t run = 0; run < kVenues.size(); ++run) {
    std::string fault;
    try {
      fault = play(sample.protocol, sample.seed * kVenues.size() + run, kVenues[run]);
    } catch (const Error& error) {
      fault = error.what();
    }
    if (!fault.empty()) return fmt::format("run {}: {}", run, fault);
  }
  return {};
}

/// Compiles many headers at once, since what they all include takes longer than dozens of them.
class HeaderBatch {
 public:
  [[nodiscard]] std::size_t compiled() const { return compiled_; }

  /// The first protocol of each name is global, where it meets the C library's names.
  void add(const Sample& sample) {
    const std::string seed = fmt::format("seed_{}", sample.seed);
    const bool is_first = names_.insert(sample.protocol.name()).second;
    headers_ += fmt::format("#line 1 \"{}\"\n{}", seed,
                            protocols::generate_header({sample.protocol}, is_first ? "" : seed));
    if (++waiting_ == kSize) compile();
  }

  void compile() {
    if (waiting_ == 0) return;
    watch("the compiler", kCompilerSeconds);
    const std::string unit = "#include \"" + folder_.write("batch.hpp", headers_) + "\"\n";
    std::vector<std::string> command = {TROUPE_COMPILER,
                                        "-std=gnu++20",
                                        "-fsyntax-only",
                                        "-Wall",
                                        "-Wextra",
                                        "-Werror",
                                        folder_.write("unit.cpp", unit)};
    for (const std::string layer : {"common", "protocols", "node"})
      command.push_back("-I" + source_path(layer + "/include"));
#ifndef __clang__
    // Collecting garbage below a gigabyte would take GCC a quarter of its time.
    command.emplace_back("--param=ggc-min-heapsize=1000000");
#endif
    const Finished finished = Process(command).wait(std::chrono::seconds(kCompilerSeconds));
    EXPECT_EQ(finished.code, 0) << finished.err.substr(0, 4000);
    compiled_ += finished.code == 0 ? waiting_ : 0;
    waiting_ = 0;
    names_.clear();
    headers_.clear();
  }

 private:
  static constexpr std::size_t kSize = 300;
  static constexpr unsigned kCompilerSeconds = 500;

  TemporaryFolder folder_;
  std::set<std::string> names_;
  std::string headers_;
  std::size_t waiting_ = 0, compiled_ = 0;
};

TEST(Soundness, WhatCheckAcceptsRunsAndItsHeaderCompiles) {
  const bool replays = std::getenv("TROUPE_SEED") != nullptr;
  const std::uint64_t first = replays ? seeds(1)[0] : setting("TROUPE_FIRST_SEED", 1);
  const std::size_t wanted = setting("TROUPE_RANDOM_PROTOCOLS", 300);
  const std::size_t headers_wanted = setting("TROUPE_RANDOM_HEADERS", wanted);
  std::map<std::string, std::size_t> uses = {
      {"introduces", 0}, {"W[i] introduces", 0}, {"par {\ncontinue", 0}, {"W[", 0},  {"new Z", 0},
      {" == v", 0},      {"connect", 0},         {"within", 0},          {"do ", 0}, {"deeper", 0}};
  HeaderBatch headers;
  std::size_t played = 0;
  std::uint64_t seed = first;
  for (; replays ? seed == first : played < wanted; ++seed) {
    const std::optional<Sample> sample = accepted(seed, kQuickStates);
    if (!sample) continue;
    const std::string fault = first_fault(*sample);
    // The quick budget may have left to a sample what the usual one refuses.
    if (!fault.empty() && !accepted(seed, LoadOptions().max_states)) continue;
    EXPECT_TRUE(fault.empty()) << "TROUPE_SEED=" << seed << ", " << fault << '\n' << sample->text;
    ++played;
    for (auto& [words, count] : uses) count += contains(sample->text, words) ? 1 : 0;
    if (played <= headers_wanted) headers.add(*sample);
  }
  headers.compile();
  fmt::print("seeds {} to {}: {} protocols played, {} with introduces, {} headers compiled\n",
             first, seed - 1, played, uses["introduces"], headers.compiled());
  if (played < 100) return;
  EXPECT_GE(3 * uses["introduces"], played);
  for (const auto& [words, count] : uses) EXPECT_GT(count, 0U) << words;
}

}  // namespace
}  // namespace troupe::test
