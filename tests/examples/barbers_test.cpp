#include "examples/on_a_bus.hpp"

namespace troupe::test {
namespace {

std::string shop_report(const std::string& fault) {
  const Finished finished = run({program("barbers"), fault});
  EXPECT_EQ(finished.code, 0);
  EXPECT_EQ(finished.err, "");
  EXPECT_CONTAINS(finished.out, "actors left waiting: 0\n");
  return finished.out;
}

TEST(Barbers, TheRightShopServesManyCustomersAtOnce) {
  EXPECT_CONTAINS(shop_report("none"), "8 haircuts, with up to 4 customers in the shop at once");
}

TEST(Barbers, ReturnedSentToTheRoomIsTheCustomersFault) {
  const std::string report = shop_report("returned-to-room");
  EXPECT_CONTAINS(report, "blamed: Customer (wrong_peer)");
  EXPECT_CONTAINS(report, "SleepingBarber.scr:13: Customer sent returned() to Room");
}

TEST(Barbers, DoneSentToTheRoomIsTheCustomersFault) {
  const std::string report = shop_report("done-to-room");
  EXPECT_CONTAINS(report, "blamed: Customer (wrong_peer)");
  EXPECT_CONTAINS(report, "SleepingBarber.scr:19: Customer sent done() to Room");
}

TEST(Barbers, AMisspeltDoneIsTheRoomsFault) {
  const std::string report = shop_report("misspelt-done");
  EXPECT_CONTAINS(report, "blamed: Room (wrong_label)");
  EXPECT_CONTAINS(report, "SleepingBarber.scr:27: Room sent don() to Barber");
}

TEST(Barbers, ADoneThatIsNeverSentIsTheRoomsFault) {
  const std::string report = shop_report("no-done");
  EXPECT_CONTAINS(report, "blamed: Room (forgotten_send)");
  EXPECT_CONTAINS(report, "SleepingBarber.scr:27: Room returned from a handler without sending");
}

}  // namespace
}  // namespace troupe::test
