// The living are not taken for dead, nor the frozen for living.

#include <gtest/gtest.h>

#include "simulation/protocols.hpp"

namespace troupe::test {
namespace {

/// Three nodes, with a role each. B sends to C before C has heard of B's node.
class Liveness : public testing::Test {
 protected:
  Liveness() {
    StandIns(relay_).host(first, {"A"}, "A");
    StandIns(relay_).host(middle, {"B"}, "B");
    StandIns(relay_).host(last, {"C"}, "C");
  }

  /// The middle node has offered its role by the end of this, and the last has not.
  Session create_with_last_late() {
    bed.keep_busy(last, 0, 500ms);
    Session session = first.create(relay_);
    bed.advance(100ms);
    return session;
  }

  static NodeOptions one_thread() {
    NodeOptions options;
    options.threads = 1;
    return options;
  }

  TestBed bed;
  Node& first = bed.add_node("first", one_thread());
  Node& middle = bed.add_node("middle", one_thread());
  Node& last = bed.add_node("last", one_thread());

 private:
  const Protocol relay_ = protocol_in(R"(global protocol P(role A, role B, role C) {
    one() from A to B; two() from B to C; three() from C to A; })");
};

TEST_F(Liveness, ANodeThatOffersAndThenComputesForMinutesLives) {
  const Session session = create_with_last_late();
  bed.keep_busy(middle, 0, 5min);
  EXPECT_TRUE(session.wait().ok());
  EXPECT_GE(bed.elapsed(), 5min);
}

TEST_F(Liveness, ACreatorThatComputesForMinutesAfterTheStartLives) {
  const Session session = create_with_last_late();
  bed.keep_busy(middle, 0, 1s);
  session.wait_started();
  bed.keep_busy(first, 0, 5min);
  EXPECT_TRUE(session.wait().ok());
}

TEST_F(Liveness, ANodeThatOffersAndThenFreezesIsLostAtTheTimeout) {
  const Session session = create_with_last_late();
  bed.freeze(middle, 5min);
  EXPECT_EQ(session.wait().failure.value().message,
            "node middle, which plays B, has been silent for 10s");
  EXPECT_LT(bed.elapsed(), 12s);
}

TEST_F(Liveness, AFreezeWithinTheTimeoutIsAPause) {
  const Session session = create_with_last_late();
  bed.freeze(middle, 7s);
  EXPECT_TRUE(session.wait().ok());
}

TEST_F(Liveness, ANodeThatThawsLetsGoOfWhatFailedMeanwhileAndWorksAgain) {
  const Session lost = create_with_last_late();
  bed.freeze(middle, 30s);
  EXPECT_FALSE(lost.wait().ok());
  bed.advance(1min);
  EXPECT_EQ(middle.counters().sessions + middle.counters().actors, 0U);
  EXPECT_TRUE(create_with_last_late().wait().ok());
}

}  // namespace
}  // namespace troupe::test
