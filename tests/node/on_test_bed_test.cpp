// Typed actors on the test bed, as a user tests them. docs/testing.md quotes this file.

#include <gtest/gtest.h>

#include <troupe/testing.hpp>

#include "Cases.hpp"

namespace {

using namespace std::chrono_literals;

class Supplier : public troupe::Actor<Supplier, Restock::D> {
 public:
  void on(Restock::D& c, Restock::S::req m) { c.S.put(2 * m.value); }
  void on(Restock::D& /*c*/, Restock::S::quit /*m*/) {}
};

void order_once(Restock::S& c) {
  c.D.req(21);
  c.receive<Restock::D::put>();
  c.D.quit();
}

TEST(OnTestBed, OneMessageAtATime) {
  troupe::TestBed bed;
  bed.node().host<Supplier>("Supplier");
  bed.node().host("Store", order_once);
  const troupe::Session session = bed.node().create<Restock>();
  EXPECT_EQ(bed.deliver_one()->text(), "S -> D: req(21)");
  EXPECT_EQ(bed.deliver_one()->text(), "D -> S: put(42)");
  EXPECT_TRUE(session.wait().ok());
}

TEST(OnTestBed, AnEarlyMessageWaitsInEveryOrder) {
  for (const std::uint64_t seed : troupe::seeds(100)) {
    SCOPED_TRACE("TROUPE_SEED=" + std::to_string(seed));
    troupe::TestBed bed(seed);
    troupe::StandIns(Race::protocol()).host(bed.node());
    bed.node().create<Race>().check();
    EXPECT_EQ(bed.history().front().label, "first");
  }
}

TEST(OnTestBed, AnAnswerIsLateAfterJustFiftyMilliseconds) {
  troupe::TestBed bed;
  troupe::StandIns(Ask::protocol()).host(bed.node(), {"Client"});
  bed.node().host("Sleeper", [](Ask::Server& c) { c.sleep(1h); });
  bed.node().create<Ask>();
  bed.advance(49ms);
  EXPECT_TRUE(bed.violations().empty());
  bed.advance(1ms);
  EXPECT_EQ(bed.violations().at(0).what, "Server did not send answer() to Client within 50ms");
}

TEST(OnTestBed, AnActorAgainstStandIns) {
  troupe::TestBed bed;
  bed.node().host<Supplier>("Supplier");
  troupe::StandIns stand_ins(Restock::protocol());
  stand_ins.host(bed.node(), {"S"});
  for (int count = 0; count < 20; ++count) bed.node().create<Restock>().check();
  for (const troupe::Transition& missed : stand_ins.never_taken())
    ADD_FAILURE() << missed.describe();
}

TEST(OnTestBed, ASessionOutlastsABadBus) {
  troupe::TestBed bed(1);
  bed.add_node("depot").host<Supplier>("Supplier");
  troupe::Node& shop = bed.add_node("shop");
  shop.host("Store", order_once);
  bed.set_faults({.loss = 0.1, .duplication = 0.1, .max_delay = 50ms});
  const troupe::Session session = shop.create<Restock>();
  session.wait_started();
  bed.restart_bus(30s);
  EXPECT_TRUE(session.wait().ok());
  EXPECT_GT(bed.history().back().at, 30s);
  EXPECT_EQ(bed.history().size(), 3U);
}

}  // namespace
