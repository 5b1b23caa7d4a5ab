#include "src/turns.hpp"

#include <gtest/gtest.h>

#include <array>
#include <utility>

#include "src/server/roll_call.hpp"

namespace troupe::bus {
namespace {

using namespace std::chrono_literals;
using Shares = std::array<int, 3>;

class ThreeConsumers : public testing::Test {
 protected:
  struct Consumer final : Sink {
    Offer accept(const Event& /*event*/) override {
      share += offer == Offer::taken ? 1 : 0;
      return offer;
    }
    void call_roll(Instant time) override { calls += roll_call.begin(time) ? 1 : 0; }
    [[nodiscard]] std::optional<Instant> unanswered_since() const override {
      return roll_call.unanswered_since();
    }

    RollCall roll_call;
    Offer offer = Offer::taken;
    int share = 0, calls = 0;
  };

  ThreeConsumers() {
    for (Consumer* consumer : {&ann, &bob, &cat}) {
      consumer->roll_call.on_offer();
      turns.add(*consumer);
    }
  }

  Shares deal(int count, Milliseconds time) {
    for (; count > 0; --count) EXPECT_EQ(turns.give({}, Instant(time)), Offer::taken);
    return {std::exchange(ann.share, 0), std::exchange(bob.share, 0), std::exchange(cat.share, 0)};
  }

  Consumer ann, bob, cat;
  Turns turns;
};

TEST_F(ThreeConsumers, OneMessageFindsOutAllThatAreSilentAndAnAnswerBringsOneBack) {
  EXPECT_EQ(deal(1, 0ms), (Shares{1, 0, 0}));
  ann.roll_call.on_answer();
  EXPECT_EQ(deal(6, 201ms), (Shares{6, 0, 0}));
  bob.roll_call.on_answer();
  EXPECT_EQ(deal(6, 202ms), (Shares{3, 3, 0}));
}

TEST_F(ThreeConsumers, AShortSilenceCostsNoTurnAndOneCall) {
  deal(3, 0ms);
  ann.roll_call.on_answer();
  EXPECT_EQ(deal(6, 50ms), (Shares{2, 2, 2}));
  EXPECT_EQ(deal(6, 200ms), (Shares{2, 2, 2}));
  EXPECT_EQ((Shares{ann.calls, bob.calls, cat.calls}), (Shares{2, 1, 1}));
}

TEST_F(ThreeConsumers, TheBusyShareAlikeAndGoBeforeTheFrozen) {
  deal(3, 0s);
  EXPECT_EQ(deal(6, 20s), (Shares{2, 2, 2}));
  ann.roll_call.on_answer();
  bob.roll_call.on_answer();
  deal(1, 21s);
  EXPECT_EQ(deal(6, 25s), (Shares{3, 3, 0}));
}

TEST_F(ThreeConsumers, OneThatWasNeverAskedIsNeverLate) {
  cat.roll_call = {};
  deal(3, 0s);
  EXPECT_EQ(deal(6, 1s), (Shares{0, 0, 6}));
  EXPECT_EQ(cat.calls, 0);
}

TEST_F(ThreeConsumers, TheLateGetWhatTheOthersHaveNoRoomFor) {
  deal(3, 0s);
  ann.roll_call.on_answer();
  ann.offer = Offer::full;
  EXPECT_EQ(deal(6, 1s), (Shares{0, 3, 3}));
  bob.offer = cat.offer = Offer::gone;
  EXPECT_EQ(turns.give({}, Instant(1s)), Offer::full);
}

}  // namespace
}  // namespace troupe::bus
