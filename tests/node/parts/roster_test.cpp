#include "session/roster.hpp"

#include <gtest/gtest.h>

#include "base/invariant.hpp"
#include "node/parts/sessions.hpp"

namespace troupe::detail {
namespace {

/// This party is number 1, and plays B. Party 2 plays A and C, and the creator plays nothing.
class Rosters : public testing::Test {
 protected:
  static constexpr Slot kA = 0, kB = 1, kGuest = 3;

  Rosters() { roster.start(start_for(3, {2, 1, 2}), 1); }

  static MessageRecord message(RoleAddress from, RoleAddress to) {
    return {RecordKind::message, kSession, from, to, "go", kNoArguments};
  }

  const Plan plan = plan_of_three();
  Roster roster{*plan.instance()};
};

TEST_F(Rosters, AnIntroducedRoleLivesWithItsIntroducer) {
  EXPECT_TRUE(roster.is_here(kB));
  EXPECT_TRUE(roster.is_here(kGuest));
  EXPECT_EQ(roster.party_of(kA), 2U);
  EXPECT_EQ(roster.at(kB).actor, 101U);
  EXPECT_EQ(roster.at(kGuest).actor, 0U);
  EXPECT_FALSE(roster.has_roles(kCreator));
  EXPECT_EQ(roster.roles_of(2), "A, C");
}

TEST_F(Rosters, AStartThatDoesNotFitTheProtocolIsRefused) {
  EXPECT_NO_THROW(roster.check(start_for(4, {1, 2, 3})));
  EXPECT_THROW(roster.check(start_for(2, {0, 1})), DecodeError);
  EXPECT_THROW(roster.check(start_for(2, {0, 1, 2})), DecodeError);
  EXPECT_THROW(roster.check(start_for(5, {0, 1, 2})), DecodeError);
  EXPECT_THROW(roster.check(start_for(0, {0, 0, 0})), DecodeError);
  EXPECT_THROW(roster.check(start_for(3, {0, 2, 2})), DecodeError);
}

TEST_F(Rosters, IncarnationsMayBeginOutOfOrder) {
  roster.on_introduced({kGuest, 2});
  EXPECT_FALSE(roster.has_begun({kGuest, 1}));
  EXPECT_TRUE(roster.has_begun({kGuest, 2}));
  roster.on_introduced({kGuest, 1});
  EXPECT_EQ(roster.next_incarnation(kGuest), 3U);
  EXPECT_TRUE(roster.on_retired(kGuest, 2));
  EXPECT_FALSE(roster.on_retired(kGuest, 2));
  EXPECT_EQ(roster.retired_below(kGuest), 2U);
}

TEST_F(Rosters, ARecordIsTakenOnlyFromARoleElsewhereToOneHere) {
  EXPECT_EQ(roster.author_of(message({kA}, {kB})), kA);
  EXPECT_EQ(roster.author_of(CreditRecord{kSession, {kA}, {kB}, 1}), kA);
  const auto refuses = [&](const auto& record) {
    try {
      return roster.author_of(record) == kNone;
    } catch (const Error&) {
      return true;
    }
  };
  EXPECT_TRUE(refuses(message({kB}, {kGuest, 1})));
  EXPECT_TRUE(refuses(message({kA}, {kA})));
  EXPECT_TRUE(refuses(message({4}, {kB})));
  EXPECT_TRUE(refuses(message({kA}, {4})));
  EXPECT_TRUE(refuses(message({kA, 1}, {kB})));
  EXPECT_TRUE(refuses(CreditRecord{kSession, {kA}, {4}, 1}));
  EXPECT_TRUE(refuses(RetiredRecord{kSession, kA, 2}));
}

TEST_F(Rosters, ABrokenInvariantEndsTheProgram) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  checks_invariants = true;
  roster.on_introduced({kGuest, 1});
  EXPECT_DEATH(roster.on_introduced({kGuest, 1}), "the invariant .* is broken");
}

}  // namespace
}  // namespace troupe::detail
