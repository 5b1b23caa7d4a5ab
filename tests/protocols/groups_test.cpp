#include <gtest/gtest.h>

#include <cstdlib>

#include "checking/search.hpp"
#include "checking/symmetric_search.hpp"
#include "loading/program.hpp"
#include "random_groups.hpp"
#include "validation/inliner.hpp"

namespace troupe::protocols {
namespace {

/// Calls `use` if each role has a machine. The rules on choices are left out, so that the searches
/// meet more ways to go wrong.
template <class Use>
void with_layout(const std::string& text, std::int64_t size, const Use& use) {
  Diagnostics diagnostics;
  const Modules modules = parse_modules({{"P.scr", text}}, diagnostics);
  std::size_t statements = 0;
  const Module& module = modules.modules.front();
  GlobalProtocol protocol =
      Inliner(modules, diagnostics, statements).run(module, module.syntax.protocols[0]);
  ASSERT_EQ(diagnostics.error_count(), 0U) << text << diagnostics.render(modules.sources);
  annotate(protocol, diagnostics);
  const std::optional<Layout> layout = lay_out(protocol, {{"N", size}}, diagnostics);
  ASSERT_TRUE(layout) << text << diagnostics.render(modules.sources);
  try {
    for (Slot slot = 0; slot < layout->slots.size(); ++slot)
      check_part(project(*layout, slot, Purpose::monitor, diagnostics), diagnostics);
    if (diagnostics.error_count() == 0) use(*layout);
  } catch (const Fault&) {
    // Too large for the exhaustive search, or a role has no machine.
  }
}

bool is_safe(const Layout& layout, const SearchOptions& options) {
  Diagnostics diagnostics;
  check_behaviour(layout, options, diagnostics);
  return diagnostics.error_count() == 0;
}

TEST(RandomGroups, HandoversAndSymmetryAgreeWithTheExhaustiveSearch) {
  constexpr std::size_t kStates = 10'000;
  const char* const asked = std::getenv("TROUPE_RANDOM_PROTOCOLS");
  const auto count = static_cast<std::uint32_t>(asked != nullptr ? std::stoul(asked) : 1000);
  std::size_t safe = 0, faulty = 0, proved = 0;
  for (std::uint32_t seed = 0; seed < count && !HasFailure(); ++seed) {
    const std::string text = test::RandomGroups(seed).text();
    const std::int64_t size = 2 + seed % 2;
    SCOPED_TRACE(fmt::format("N={}\n{}", size, text));
    with_layout(text, size, [&](const Layout& layout) {
      const bool expected = is_safe(layout, {false, kStates, false});
      ++(expected ? safe : faulty);
      EXPECT_EQ(is_safe(layout, {false, kStates}), expected);
      if (prove_by_symmetry(Model(layout, false), kStates)) {
        EXPECT_TRUE(expected);
        ++proved;
      }
      if (!expected || seed % 4 != 0) return;
      EXPECT_EQ(is_safe(layout, {true, kStates}), is_safe(layout, {true, kStates, false}));
    });
  }
  fmt::print("{} safe, of which symmetry proved {}, and {} faulty\n", safe, proved, faulty);
  EXPECT_GT(proved, count / 10);
  EXPECT_GT(faulty, count / 10);
}

TEST(Symmetry, MembersThatRaceForOneReaderAreCountedAndNotNamed) {
  const std::string text = R"(global protocol P(role A, role B, role W[1..N]) {
    rec L { choice at A { job() from A to W[i]; continue L; }
            or { stop() from A to W[1..N]; done() from W[1..N] to B; } } })";
  std::optional<std::size_t> states;
  with_layout(text, 40, [&](const Layout& layout) {
    states = prove_by_symmetry(Model(layout, false), 100'000);
  });
  EXPECT_LT(states.value_or(SIZE_MAX), 40U * 40U * 2U);
}

}  // namespace
}  // namespace troupe::protocols
