#include "session/casting.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <troupe/detail/text.hpp>

#include "node/parts/sessions.hpp"

namespace troupe::detail {
namespace {

using namespace std::chrono_literals;

std::string show(const Casting::Invite& effect) { return fmt::format("invite {}", effect.slot); }
std::string show(const Casting::Take& effect) { return fmt::format("take {}", effect.slot); }
std::string show(const Casting::Refuse& /*effect*/) { return "refuse"; }
std::string show(const Casting::Release& effect) {
  return fmt::format("release {} of actor {}", effect.record.slot, effect.record.actor);
}
std::string show(const Casting::Start& effect) {
  std::string text = fmt::format("start with {} others:", effect.parties.size());
  for (const auto& grant : effect.grants) text += fmt::format(" {}@{}", grant.actor, grant.party);
  return text;
}
std::string show(const Casting::GiveUp& effect) {
  return fmt::format("give up {}{}", effect.slot, effect.is_late ? " late" : "");
}
std::string show(const Casting::Effects& effects) {
  std::vector<std::string> each;
  for (const auto& effect : effects) {
    each.push_back(std::visit([](const auto& which) { return show(which); }, effect));
  }
  return text::join(each, ", ");
}

class Castings : public testing::Test {
 protected:
  static constexpr Casting::Host kHere = 1, kEast = 2, kWest = 3;
  static constexpr TimePoint kBegan{1h};

  void begin(Cast cast = {}) {
    casting_.emplace(kSession, plan_of_three(std::move(cast)), kHere, system_random(), kBegan);
    ASSERT_EQ(show(casting().begin()), "invite 0, invite 1, invite 2");
    for (Slot slot = 0; slot < 3; ++slot) casting().on_published(slot, kBegan);
  }
  Casting& casting() { return *casting_; }
  std::string offer(Slot slot, std::uint64_t actor, Casting::Host host) {
    const std::uint64_t ticket = casting().invitation(slot).ticket;
    return show(casting().on_offer({kSession, slot, ticket, actor, "Type", "node"}, host));
  }
  std::string decline(Slot slot, Duration at) {
    const std::uint64_t ticket = casting().invitation(slot).ticket;
    return show(casting().on_decline({kSession, slot, ticket, "too busy"}, kBegan + at));
  }
  std::string tick(Duration at) { return show(casting().on_timer(kBegan + at, {})); }
  std::vector<std::uint32_t> copies_in_ten_tries(std::size_t rival_count, std::size_t bytes) {
    std::vector<std::uint32_t> each(10);
    for (std::uint32_t& copies : each) {
      copies = casting().copies_for(0, rival_count, bytes);
      casting().on_published(0, kBegan, rival_count, bytes);
    }
    return each;
  }

 private:
  std::optional<Casting> casting_;
};

TEST_F(Castings, TheLastOfferStartsTheSessionWithOnePartyForEachHost) {
  begin();
  EXPECT_EQ(offer(2, 12, kEast), "take 2");
  EXPECT_EQ(offer(1, 11, kHere), "take 1");
  EXPECT_EQ(offer(0, 10, kEast), "take 0, start with 1 others: 10@1 11@0 12@1");
  EXPECT_EQ(casting().next_due(), std::nullopt);
}

TEST_F(Castings, ASecondOfferIsRefusedButARepeatOfTheFirstIsNot) {
  begin();
  EXPECT_EQ(offer(0, 10, kEast), "take 0");
  EXPECT_EQ(offer(0, 20, kWest), "refuse");
  EXPECT_EQ(offer(0, 10, kEast), "");
}

TEST_F(Castings, AnOfferNeedsItsSlotsTicketAndAnActor) {
  begin();
  const std::uint64_t ticket = casting().invitation(0).ticket;
  EXPECT_EQ(show(casting().on_offer({kSession, 1, ticket, 10, "Type", "node"}, kEast)), "refuse");
  EXPECT_EQ(show(casting().on_offer({kSession, 3, ticket, 10, "Type", "node"}, kEast)), "refuse");
  EXPECT_EQ(offer(0, 0, kEast), "");
  EXPECT_EQ(offer(0, 10, kEast), "take 0");
}

TEST_F(Castings, OnlyOpenSlotsAreInvitedAgainAfterSilence) {
  begin();
  offer(1, 11, kEast);
  const Duration silence = casting().next_due().value() - kBegan;
  EXPECT_EQ(tick(silence - 1ns), "");
  EXPECT_EQ(tick(silence), "invite 0, invite 2");
}

TEST_F(Castings, ALoneSessionIsEagerForAWhileAndOneInACrowdIsPatient) {
  for (const auto& [rival_count, first, second, eager_tries] :
       {std::tuple(1, 250ms, 250ms, 7), {600, 600ms, 600ms, 15}, {50'000, 1000ms, 2000ms, 15}}) {
    Cast cast;
    cast.deadline = 1h;
    Casting casting(kSession, plan_of_three(cast), kHere, system_random(), kBegan);
    casting.begin();
    std::vector<Duration> silences;
    for (TimePoint now = kBegan; silences.size() < 16; casting.on_timer(now, {})) {
      casting.on_published(0, now, rival_count);
      silences.push_back(casting.next_due().value() - now);
      now += silences.back();
    }
    std::vector<Duration> expected(eager_tries, second);
    expected.front() = first;
    expected.resize(16, 2s);
    EXPECT_EQ(silences, expected) << rival_count;
  }
}

TEST_F(Castings, CopiesOfAnUnansweredInvitationDoubleUpToABound) {
  begin();
  EXPECT_EQ(copies_in_ten_tries(1, 100), (std::vector{1U, 2U, 4U, 8U, 16U, 32U, 64U, 1U, 1U, 1U}));
  EXPECT_EQ(casting().copies_for(1, 1, 100), 1);
}

TEST_F(Castings, ARefusalStartsTheDoublingAfresh) {
  begin();
  copies_in_ten_tries(1, 100);
  decline(0, 0ms);
  EXPECT_EQ(copies_in_ten_tries(1, 100), (std::vector{1U, 1U, 2U, 4U, 8U, 16U, 32U, 64U, 1U, 1U}));
}

TEST_F(Castings, SessionsThatFormTogetherShareTheCopies) {
  begin();
  EXPECT_EQ(copies_in_ten_tries(50, 100), (std::vector{1U, 2U, 4U, 5U, 5U, 5U, 5U, 5U, 5U, 5U}));
  begin();
  EXPECT_EQ(copies_in_ten_tries(2000, 100), std::vector(10, 1U));
}

TEST_F(Castings, ALargeInvitationIsNotCopied) {
  begin();
  EXPECT_EQ(copies_in_ten_tries(1, 20'000), std::vector(10, 1U));
}

TEST_F(Castings, ALargeInvitationGetsTimeToCrossASlowLinkAndStillASecondTry) {
  for (const auto& [bytes, silence, pause] : {std::tuple(20'000, 250ms, 100ms),
                                              {300'000, 600ms, 600ms},
                                              {1'000'000, 2000ms, 1000ms},
                                              {16'000'000, 5000ms, 1000ms}}) {
    Casting casting(kSession, plan_of_three({}), kHere, system_random(), kBegan);
    casting.begin();
    casting.on_published(0, kBegan, 1, bytes);
    EXPECT_EQ(casting.next_due(), kBegan + silence) << bytes;
    casting.on_unreachable(0, "no node hosts it", false, kBegan);
    EXPECT_EQ(casting.next_due(), kBegan + pause) << bytes;
  }
}

TEST_F(Castings, ADeclineIsFollowedAtOnceByAnotherInvitation) {
  begin();
  EXPECT_EQ(decline(2, 5ms), "");
  EXPECT_EQ(tick(6ms), "invite 2");
}

TEST_F(Castings, AnActorThatWasNamedAndDeclinesEndsTheCasting) {
  begin({Player("C", ActorRef{"east:1", 7, "Type"})});
  offer(0, 10, kEast);
  EXPECT_EQ(decline(2, 0ms), "release 0 of actor 10, give up 2");
  EXPECT_EQ(casting().failure_for({2, false}).message, "nobody took role C of Three: too busy");
}

TEST_F(Castings, TheSlotsOfALostHostAreOpenAgain) {
  begin();
  offer(0, 10, kEast);
  offer(1, 11, kWest);
  casting().on_host_lost(kEast, "east", kBegan);
  EXPECT_EQ(tick(0ms), "invite 0");
  EXPECT_EQ(offer(2, 12, kWest), "take 2");
  EXPECT_EQ(offer(0, 20, kWest), "take 0, start with 1 others: 20@1 11@1 12@1");
}

TEST_F(Castings, AtTheDeadlineOffersAreReleasedAndTheLastRefusalIsNamed) {
  begin();
  offer(0, 10, kEast);
  decline(1, 0ms);
  EXPECT_EQ(tick(10s), "release 0 of actor 10, give up 1 late");
  EXPECT_EQ(casting().failure_for({1, true}).message,
            "nobody took role B of Three within 10s: too busy");
  EXPECT_EQ(offer(1, 11, kEast), "refuse");
  EXPECT_EQ(show(casting().withdraw()), "");
}

TEST_F(Castings, AnOutageOfTheBusDoesNotCountAgainstTheDeadline) {
  begin();
  EXPECT_EQ(show(casting().on_timer(kBegan + 30s, kBegan + 25s)), "invite 0, invite 1, invite 2");
  EXPECT_EQ(tick(35s), "give up 0 late");
}

TEST_F(Castings, TheLongestDeadlineNeverComes) {
  Cast cast;
  cast.deadline = std::chrono::milliseconds::max();
  begin(cast);
  EXPECT_EQ(tick(std::chrono::years(100)), "invite 0, invite 1, invite 2");
}

}  // namespace
}  // namespace troupe::detail
