#include <troupe/limits.hpp>

#include "node/cluster.hpp"
#include "role/channel.hpp"

namespace troupe::test {
namespace {

const std::string kFiller(1000, 'x');
constexpr std::int64_t kItemsInWindow = detail::kCreditWindow / 1000;
constexpr std::int64_t kManyItems = 5 * kItemsInWindow;

template <class Own, class Item, class End>
class DuplexEnd : public Actor<DuplexEnd<Own, Item, End>, Own> {
 public:
  void start(Own& c) {
    const char* const peer = c.role_name() == "L" ? "R" : "L";
    for (std::int64_t number = 0; number < kManyItems; ++number)
      c.send(peer, "item", {number, kFiller});
    c.send(peer, "end");
  }
  void on(Own& /*c*/, const Item& m) { EXPECT_EQ(m.number, next_++); }
  void on(Own& /*c*/, End /*m*/) { EXPECT_EQ(next_, kManyItems); }

 private:
  std::int64_t next_ = 0;
};

class Credit : public Cluster {};
RUN_BOTH_WAYS(Credit);

TEST_P(Credit, ASenderWaitsForItsReaderAndOtherSessionsDoNot) {
  std::atomic<std::int64_t> sent = 0;
  std::atomic<bool> may_read = false;
  near().host("Source", [&](Stream::Source& c, std::int64_t count) {
    for (std::int64_t number = 0; number < count; ++number, ++sent) c.Sink.item(number, kFiller);
    c.Sink.end();
  });
  far().host("Sink", [&](Stream::Sink& c, bool is_slow) {
    while (is_slow && !may_read) c.sleep(1ms);
    for (std::int64_t next = 0;; ++next) {
      const auto message = c.receive<Stream::Source::item, Stream::Source::end>();
      if (message.index() == 1) return;
      ASSERT_EQ(std::get<0>(message).number, next);
    }
  });
  const Session slow =
      near().create<Stream>({Player("Source").with(kManyItems), Player("Sink").with(true)});
  wait_until([&] { return sent >= kItemsInWindow / 2; }, "the source to send");
  near().create<Stream>({Player("Source").with(kManyItems), Player("Sink").with(false)}).check();
  EXPECT_LE(sent - kManyItems, kItemsInWindow);
  may_read = true;
  slow.check();
}

TEST_P(Credit, HandlersGoOnReadingWhileAnotherBranchWaits) {
  near().host<DuplexEnd<Duplex::L, Duplex::R::item, Duplex::R::end>>("Left");
  far().host<DuplexEnd<Duplex::R, Duplex::L::item, Duplex::L::end>>("Right");
  near().create<Duplex>().check();
}

TEST_P(Credit, DirectRolesThatBothSendFirstDoNotDeadlock) {
  const auto send_then_read = [](Role& c) {
    const char* const peer = c.role_name() == "L" ? "R" : "L";
    for (std::int64_t number = 0; number < kManyItems; ++number)
      c.send(peer, "item", {number, kFiller});
    c.send(peer, "end");
    while (!c.finished()) c.receive();
  };
  near().host_dynamic("Left", {{Duplex::protocol(), "L"}}, send_then_read);
  far().host_dynamic("Right", {{Duplex::protocol(), "R"}}, send_then_read);
  near().create<Duplex>().check();
}

TEST_P(Credit, TheLargestPayloadPassesAndALargerOneIsRefused) {
  near().host("Source", [](Stream::Source& c) {
    EXPECT_THROW(c.Sink.item(0, std::string(limits::kPayloadBytes + 1, 'x')), Error);
    for (int number = 0; number < 2; ++number)
      c.Sink.item(number, std::string(limits::kPayloadBytes - 16, 'x'));
    c.Sink.end();
  });
  far().host("Sink", [](Stream::Sink& c) {
    for (int number = 0; number < 2; ++number) {
      EXPECT_EQ(c.receive<Stream::Source::item>().filler.size(), limits::kPayloadBytes - 16);
    }
    c.receive<Stream::Source::end>();
  });
  near().create<Stream>().check();
}

// A real takes 8 bytes in memory and 9 once encoded, and it is the encoding that counts.
TEST_P(Credit, TheLimitAndCreditAreTheSameWhereverTheReaderLives) {
  constexpr std::size_t kMostReals = (limits::kPayloadBytes - 6) / 9;
  constexpr std::size_t kCostOfHundred = 64 + 4 + 100 * 9;
  constexpr std::size_t kBatchesInWindow = detail::kCreditWindow / kCostOfHundred + 1;
  std::atomic<std::size_t> sent = 0;
  std::atomic<bool> may_read = false;
  near().host("Probe", [&](Samples::Probe& c) {
    for (; sent <= kBatchesInWindow; ++sent) c.Store.batch(std::vector<double>(100));
    EXPECT_THROW(c.Store.batch(std::vector<double>(kMostReals + 1)), Error);
    c.Store.batch(std::vector<double>(kMostReals));
    c.Store.end();
  });
  far().host("Store", [&](Samples::Store& c) {
    while (!may_read) c.sleep(1ms);
    while (c.receive<Samples::Probe::batch, Samples::Probe::end>().index() == 0) {
    }
  });
  const Session session = near().create<Samples>();
  wait_until([&] { return sent >= kBatchesInWindow; }, "the probe to use its credit");
  EXPECT_EQ(near().counters().messages_sent, kBatchesInWindow);
  may_read = true;
  session.check();
}

}  // namespace
}  // namespace troupe::test
