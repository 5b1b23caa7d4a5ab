#include <gtest/gtest.h>

#include <algorithm>
#include <troupe/detail/text.hpp>
#include <troupe/limits.hpp>

#include "net/joiner.hpp"
#include "net/splitter.hpp"

namespace troupe::detail {
namespace {

/// A splitter and a joiner, with a link between them. A record is a string here.
class Pieces : public testing::Test {
 protected:
  using Records = std::vector<std::string>;
  static constexpr std::size_t kLarge = 40 * Link::kFrameBytes;

  void send(std::uint64_t stream, const std::string& name, std::size_t bytes = 0) {
    const SessionId id{0, stream};
    Writer(splitter.takes(id, bytes) ? splitter.place_for(id, bytes) : near.open_frame())
        .string(name + std::string(bytes, ' '));
  }

  /// Carries what the link will send before it is acknowledged.
  void carry(bool in_pieces = true) {
    splitter.feed(near, in_pieces);
    while (const auto frame = near.next_frame()) {
      largest_frame = std::max(largest_frame, frame->size());
      Reader in(*frame);
      const FrameKind kind = read_frame_kind(in);
      ASSERT_TRUE(far_.receive(read_link_header(kind, in), frame->size()));
      read(kind == FrameKind::piece ? joiner_.add(in).value_or("") : std::string(in.rest()));
    }
    near.receive(far_.header(FrameKind::ack), 0);
  }
  void carry_all(bool in_pieces = true) {
    while (!splitter.empty() || near.backlog_bytes() > 0) carry(in_pieces);
  }

  Splitter splitter;
  Link near{1};
  Records arrived;
  std::size_t largest_frame = 0;

 private:
  void read(const std::string& records) {
    for (Reader in(records); !in.at_end();) {
      const std::string_view record = in.string();
      const std::size_t filler = record.size() - text::trim(record).size();
      EXPECT_TRUE(filler == 0 || filler == kLarge);
      arrived.emplace_back(text::trim(record));
    }
  }

  Link far_{1};
  Joiner joiner_;
};

TEST_F(Pieces, OtherStreamsPassALargeRecordAndItsOwnDoesNot) {
  send(1, "large", kLarge);
  send(1, "behind");
  carry();
  send(2, "other");
  carry_all();
  EXPECT_EQ(arrived, (Records{"other", "large", "behind"}));
  EXPECT_LT(largest_frame, Link::kFrameBytes + 100);
  EXPECT_EQ(splitter.waiting_bytes(), 0U);
}

TEST_F(Pieces, MoreStreamsThanMayBeUnderWayAllArrive) {
  Records sent;
  while (sent.size() < 2 * Splitter::kMostUnderWay + 1) {
    sent.push_back(std::to_string(sent.size()));
    send(sent.size(), sent.back(), kLarge);
  }
  carry_all();
  std::ranges::sort(arrived);
  EXPECT_EQ(arrived, sent);
}

TEST_F(Pieces, AnAbandonedRecordIsWithdrawnAndItsStreamGoesOn) {
  send(1, "withdrawn", kLarge);
  send(1, "dropped");
  carry();
  splitter.abandon({0, 1}, near);
  send(1, "next", kLarge);
  carry_all();
  EXPECT_EQ(arrived, Records{"next"});
}

TEST_F(Pieces, APeerThatTakesNoneGetsRecordsWhole) {
  send(1, "large", kLarge);
  send(1, "behind");
  carry_all(false);
  EXPECT_EQ(arrived, (Records{"large", "behind"}));
  EXPECT_GT(largest_frame, kLarge);
}

TEST(Joiners, HoldNoMoreThanAnHonestSenderNeeds) {
  Joiner joiner;
  const auto add = [&](std::uint64_t stream, std::uint64_t left) {
    const std::string piece = encode(SessionId{0, stream}) + encode(left) + encode(Sealed{"x"});
    Reader in(piece);
    joiner.add(in);
  };
  EXPECT_THROW(add(0, limits::kBodyBytes), DecodeError);
  EXPECT_THROW(add(0, UINT64_MAX), DecodeError);
  for (std::uint64_t stream = 0; stream < Splitter::kMostUnderWay; ++stream) add(stream, 1);
  EXPECT_THROW(add(Splitter::kMostUnderWay, 1), DecodeError);
}

}  // namespace
}  // namespace troupe::detail
