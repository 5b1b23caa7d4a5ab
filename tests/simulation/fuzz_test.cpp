// The fuzz targets without libFuzzer, so that every build runs them.

#include <gtest/gtest.h>

#include <troupe/detail/text.hpp>

#include "simulation/fuzz/targets.hpp"
#include "simulation/protocols.hpp"
#include "testing/dice.hpp"

namespace troupe::test {
namespace {

void try_changed_samples(const fuzzing::Target& target, std::uint64_t count) {
  for (const std::uint64_t seed : seeds(count)) {
    detail::Dice dice(seed);
    std::string input;
    for (std::size_t left = 1 + dice.below(6); left > 0; --left)
      input += dice.pick(target.samples());
    for (std::size_t left = dice.below(4); left > 0; --left) {
      input[dice.below(input.size())] = static_cast<char>(dice.below(dice.one_in(2) ? 8 : 256));
    }
    ASSERT_NO_THROW(target.run(input)) << "seed " << seed << ", input " << text::hex(input);
  }
}

TEST(Fuzz, Msgpack) { try_changed_samples(fuzzing::msgpack, 5000); }

TEST(Fuzz, NodeFrames) { try_changed_samples(fuzzing::node_frames, 500); }

TEST(Fuzz, NodeRecords) { try_changed_samples(fuzzing::node_records, 1000); }

}  // namespace
}  // namespace troupe::test
