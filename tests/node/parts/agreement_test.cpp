#include "session/agreement.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <array>
#include <deque>
#include <random>
#include <troupe/detail/text.hpp>

#include "base/clean_text.hpp"
#include "node/parts/sessions.hpp"

namespace troupe::detail {
namespace {

std::string show(const Agreement::Tell& effect) {
  constexpr std::array kRecords = {"done", "close", "fail", "end", "start"};
  return fmt::format("{} to {}", kRecords.at(effect.record.index()),
                     effect.to == Agreement::kEveryOtherParty ? "all" : std::to_string(effect.to));
}
std::string show(const Agreement::Report& effect) { return "report " + effect.message; }
std::string show(const Agreement::ForgiveCredit& /*effect*/) { return "forgive"; }
std::string show(const Agreement::WakeRoles& /*effect*/) { return "wake"; }
std::string show(const Agreement::CheckReaders& effect) {
  return fmt::format("check for {}", effect.gone);
}
std::string show(const Agreement::End& /*effect*/) { return "ended"; }
std::string show(const Agreement::Effects& effects) {
  std::vector<std::string> each;
  for (const auto& effect : effects) {
    each.push_back(std::visit([](const auto& which) { return show(which); }, effect));
  }
  return text::join(each, "; ");
}

Failure cancelled(std::string message) {
  return {Failure::Cause::cancelled, "", std::move(message), std::nullopt};
}

const DoneRecord kDone{kSession, 0, {}};

/// One of three parties, which play A, B and C in that order.
struct Party {
  explicit Party(PartyId own) {
    roster.start(start_for(3, {0, 1, 2}), own);
    agreement.start(1);
  }

  const Plan plan = plan_of_three();
  Roster roster{*plan.instance()};
  Agreement agreement{kSession, roster};
};

TEST(Agreements, ASessionCompletesOnceEveryPartyIsDone) {
  Party own(1);
  EXPECT_EQ(show(own.agreement.on_record(0, kDone)), "");
  EXPECT_EQ(show(own.agreement.on_role_inactive()), "done to all");
  EXPECT_EQ(show(own.agreement.on_record(2, kDone)), "ended");
  EXPECT_EQ(own.agreement.failure(), nullptr);
}

TEST(Agreements, AConnectOnItsWayKeepsTheSessionOpen) {
  Party own(1);
  own.agreement.on_role_inactive();
  own.agreement.on_record(2, kDone);
  EXPECT_EQ(show(own.agreement.on_record(0, DoneRecord{kSession, 0, {0, 1}})), "");
  own.agreement.on_role_active();
  own.agreement.on_accept();
  EXPECT_EQ(show(own.agreement.on_role_inactive()), "done to all; ended");
}

TEST(Agreements, ACloseIsAnsweredAndDrainsOnceAllHaveClosed) {
  Party own(1);
  EXPECT_EQ(show(own.agreement.on_record(0, CloseRecord{kSession})), "close to all; forgive; wake");
  EXPECT_FALSE(own.agreement.is_drained());
  EXPECT_EQ(show(own.agreement.on_record(2, CloseRecord{kSession})), "wake");
  EXPECT_TRUE(own.agreement.is_drained());
  EXPECT_EQ(show(own.agreement.close()), "");
}

TEST(Agreements, AProposedCauseGivesWayToTheRuling) {
  Party own(2);
  EXPECT_EQ(show(own.agreement.fail(cancelled("mine"))), "report mine; fail to 0");
  EXPECT_EQ(own.agreement.phase(), SessionPhase::failing);
  EXPECT_EQ(show(own.agreement.fail(cancelled("later"))), "");
  EXPECT_EQ(show(own.agreement.on_record(0, EndRecord{kSession, cancelled("ruled").to_value()})),
            "end to all; ended");
  EXPECT_EQ(own.agreement.failure()->message, "ruled");
}

TEST(Agreements, TheFirstPartyRulesOnceAndAnswersLateProposals) {
  Party own(0);
  EXPECT_EQ(show(own.agreement.on_record(1, FailRecord{kSession, cancelled("first").to_value()})),
            "end to all; ended");
  EXPECT_EQ(show(own.agreement.on_record(2, FailRecord{kSession, cancelled("second").to_value()})),
            "end to 2");
  EXPECT_EQ(own.agreement.failure()->message, "first");
}

TEST(Agreements, TheNextPartyRulesWhenTheFirstIsLost) {
  Party own(2);
  own.agreement.fail(cancelled("mine"));
  EXPECT_EQ(show(own.agreement.on_party_lost(0, "first", "died")), "start to 1; fail to 1");
  EXPECT_EQ(show(own.agreement.on_party_lost(1, "second", "died")), "end to all; ended");
  EXPECT_EQ(own.agreement.failure()->message, "mine");
}

TEST(Agreements, OnlyALostPartyThatIsNotDoneFailsTheSession) {
  Party own(0);
  own.agreement.on_record(1, kDone);
  EXPECT_EQ(show(own.agreement.on_party_lost(1, "east", "died")), "wake");
  EXPECT_EQ(show(own.agreement.on_party_lost(2, "west", "died")),
            "report node west, which plays C, died; end to all; ended");
  EXPECT_EQ(own.agreement.failure()->cause, Failure::Cause::node_lost);
}

TEST(Agreements, ACauseIsCutAndCleanedToFitTheWire) {
  Party own(0);
  own.agreement.fail(cancelled("\xff" + std::string(std::size_t{2} << 20U, 'x')));
  EXPECT_TRUE(is_utf8(own.agreement.failure()->message));
  EXPECT_LT(encode(own.agreement.failure()->to_value()).size(), Report::kMostBytes);
}

/// Three parties, whose records wait in order for each pair.
class Trio {
 public:
  void carry_out(PartyId from, const Agreement::Effects& effects) {
    for (const auto& effect : effects) {
      const auto* const tell = std::get_if<Agreement::Tell>(&effect);
      for (PartyId to = 0; tell != nullptr && to < 3; ++to) {
        const bool is_meant = tell->to == to || tell->to == Agreement::kEveryOtherParty;
        if (to != from && is_meant) waiting_.at(from).at(to).push_back(*tell);
      }
    }
  }
  void deliver(PartyId from, PartyId to) {
    auto& queue = waiting_.at(from).at(to);
    if (queue.empty() || at(to).is_gone(from)) return;
    const Agreement::Tell tell = queue.front();
    queue.pop_front();
    const auto receive = [&]<class Record>(const Record& record) {
      if constexpr (!std::is_same_v<Record, StartRecord>) {
        carry_out(to, at(to).on_record(from, record));
      }
    };
    std::visit(receive, tell.record);
  }
  Agreement& at(PartyId party) { return parties_.at(party).agreement; }

 private:
  std::array<Party, 3> parties_{Party(0), Party(1), Party(2)};
  std::array<std::array<std::deque<Agreement::Tell>, 3>, 3> waiting_;
};

TEST(Agreements, SurvivorsGetOneCauseInWhateverOrderRecordsAndADeathCome) {
  for (unsigned seed = 0; seed < 500; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    Trio trio;
    for (PartyId party = 0; party < 3; ++party) {
      if (party != seed % 3 && random() % 2 == 0) continue;
      trio.carry_out(party, trio.at(party).fail(cancelled(std::to_string(party))));
    }
    const PartyId dead = random() % 3;
    const unsigned death = random() % 30;
    for (unsigned step = 0; step < 400; ++step) {
      const PartyId from = random() % 3;
      const PartyId to = (from + 1 + random() % 2) % 3;
      if (step >= death && to == dead) continue;
      trio.deliver(from, to);
      if (step < death || from != dead || random() % 4 != 0) continue;
      trio.carry_out(to, trio.at(to).on_party_lost(dead, "dead", "died"));
    }
    const Agreement& one = trio.at((dead + 1) % 3);
    const Agreement& other = trio.at((dead + 2) % 3);
    ASSERT_TRUE(one.phase() == SessionPhase::ended && other.phase() == SessionPhase::ended);
    ASSERT_EQ(one.failure()->message, other.failure()->message);
  }
}

}  // namespace
}  // namespace troupe::detail
