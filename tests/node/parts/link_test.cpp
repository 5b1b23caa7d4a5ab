#include "net/link.hpp"

#include <gtest/gtest.h>

#include <random>

#include "wire/records.hpp"

namespace troupe::detail {
namespace {

struct LinkEnd {
  Link link{1};
  std::vector<std::string> on_the_wire;
  std::int64_t written = 0;
  std::int64_t read = 0;

  void receive(const std::string& frame) {
    Reader in(frame);
    const FrameKind kind = read_frame_kind(in);
    if (!link.receive(read_link_header(kind, in), frame.size())) return;
    while (!in.at_end()) ASSERT_EQ(in.integer(), read++);
  }
};

TEST(Link, DeliversOnceAndInOrderThroughLossRepeatsAndReordering) {
  constexpr std::int64_t kRecords = 500;
  for (unsigned seed = 0; seed < 50; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    std::array<LinkEnd, 2> ends;
    const auto is_done = [](const LinkEnd& end) {
      return end.read == kRecords && !end.link.needs_ticks();
    };
    for (int step = 0; !is_done(ends[0]) || !is_done(ends[1]); ++step) {
      ASSERT_LT(step, 1'000'000);
      const std::size_t side = random() % 2;
      LinkEnd& end = ends[side];
      if (end.written < kRecords && random() % 2 == 0)
        Writer(end.link.open_frame()).integer(end.written++);
      if (random() % 4 == 0) end.link.tick();
      if (const auto frame = end.link.next_frame()) end.on_the_wire.emplace_back(*frame);
      if (end.on_the_wire.empty()) continue;
      const auto chosen =
          end.on_the_wire.begin() + (random() % 8 == 0 ? random() % end.on_the_wire.size() : 0);
      if (random() % 10 != 0) ends[1 - side].receive(*chosen);
      if (random() % 10 != 0) end.on_the_wire.erase(chosen);
    }
    EXPECT_EQ(ends[0].link.backlog_bytes(), 0U);
  }
}

TEST(Link, SendsNoMoreThanItsWindowToASilentPeer) {
  Link link(1);
  for (std::size_t frame = 0; frame < 2 * Link::kWindowBytes / Link::kFrameBytes; ++frame) {
    link.open_frame().append(Link::kFrameBytes, 'x');
  }
  std::size_t sent = 0;
  for (int tick = 0; tick < 1000; ++tick) {
    link.tick();
    while (const auto frame = link.next_frame()) sent += frame->size();
  }
  EXPECT_GE(sent, Link::kWindowBytes);
  EXPECT_LE(sent, Link::kWindowBytes + 2 * Link::kFrameBytes);
}

TEST(Records, AMessageHasTheBytesThatThePlainCodecGives) {
  for (std::size_t label_bytes = 0; label_bytes <= 300; ++label_bytes) {
    for (const std::uint32_t size : {0U, 200U, 300U, 70'000U}) {
      const std::string label(label_bytes, 'l');
      const std::string payload(size, 'p');
      const MessageRecord record{RecordKind::call, {1, 2}, {size}, {size + 1}, label, payload};
      std::string written;
      write_record(Writer(written), record);
      ASSERT_TRUE(written == encode_list(1, record.session, size, size + 1, label, Sealed{payload}))
          << label_bytes << " and " << size;
    }
  }
}

}  // namespace
}  // namespace troupe::detail
